design: {type: rcbd, treatments: 4, blocks: 8}
covariates:
  - {name: start, baseline: yes, explains: 0.4, reliability: 0.8}
  - {name: intake, level: unit, affected_by_treatment: true}
  - {name: rain, level: block, affected_by_treatment: no}
assume:
  published: {lsd: 2.1, alpha: 0.1, n: 6, df: 15}
goal: {difference: 3}
costs: {unit: 1, max_units: 40}
