design: {type: rcbd, treatments: 4, blocks: 8}
covariates: [{name: parity, level: unit, explains: 0.3}]
responses:
  - {name: milk, assume: {sigma: 2}, goal: {difference: 3}}
  - {name: fat, assume: {sigma: 0.3}, goal: {difference: 0.3}}
  - {name: intake, assume: {sigma: 1.5}, goal: {difference: 2}}
goal: {test: pair}
