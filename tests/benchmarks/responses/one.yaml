design: {type: rcbd, treatments: 4, blocks: 8}
covariates: [{name: parity, level: unit, explains: 0.3}]
response: {name: milk}
assume: {sigma: 2}
goal: {difference: 3, test: pair}
