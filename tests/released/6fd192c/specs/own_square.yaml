design: {type: square}
covariates: [{name: slope, level: row, explains: 0.5}]
assume: {sigma: 1, row_sd: 1, column_sd: 0.5}
goal: {difference: 2}
