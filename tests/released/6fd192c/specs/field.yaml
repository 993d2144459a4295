# A small yield map. The numbers, and the table's, are illustrative.
design: {type: field, data: field.csv, row: row, column: column, response: yield, treatments: 4}
covariates: [before]
goal: {difference: 0.5}
