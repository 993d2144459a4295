version: 1
name: From a pilot, with costs
design: {type: grcbd, treatments: [A, B, C], blocks: 4, replicates: 2}
covariates:
  - {name: weight, cost: 2}
assume:
  pilot: {data: pilot.csv, response: y, treatment: t, block: b}
goal: {difference: 2, test: dunnett, control: B}
costs: {unit: 10, block: 30, budget: 600, max_blocks: 12, max_replicates: 4}
