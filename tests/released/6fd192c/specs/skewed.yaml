design: {type: crd, treatments: 3, replicates: 8}
response: {name: cells, type: log}
covariates: [{name: start, baseline: true, explains: 0.5}]
assume: {mean: 200, cv: 40%, loss: 10%}
goal: {ratio: 0.6, test: dunnett, one_sided: true}
