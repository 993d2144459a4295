# A variety trial in which each replicate is blocked by its rows and its columns.
#
# The figures are illustrative.
version: 1
name: Barley in rows and columns
design:
  type: row_column
  treatments: 20
  replicates: 3
  rows: 4
  columns: 5
treatment_name: variety
unit_name: plot
assume: {sigma: 0.3, row_sd: 0.2, column_sd: 0.15}
goal: {difference: 0.8, test: pair}
