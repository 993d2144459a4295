design: {type: crossover, treatments: 2, subjects: 24}
response: {type: log}
covariates: [{name: weight, level: subject, explains: 0.2}]
assume: {cv: 40%, mean: 100, repeatability: 0.7}
goal: {test: equivalence, margin: 80% to 125%}
