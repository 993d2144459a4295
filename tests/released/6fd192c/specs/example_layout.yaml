# Four varieties in incomplete blocks of three. The numbers, and the table's, are illustrative.
design: {type: layout, data: example_layout.csv, treatment: variety, block: block}
covariates:
  - {name: clay, explains: 0.3}
assume: {sigma: 2, block_sd: 3}
goal: {difference: 4}
