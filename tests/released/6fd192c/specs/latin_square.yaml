# Dairy cows in two Latin squares that run in the same periods.
#
# Every number here is illustrative: put in your own.
version: 1
name: Dairy rations
design:
  type: latin_square
  treatments: [A, B, C, D]
  squares: 2
  shared: rows          # rows are periods, the same in both squares; columns are cows, four to a square
covariates:
  - {name: temperature, level: row, explains: 0.7}
  - {name: days in milk, level: column, explains: 0.5}
assume:
  sigma: 1.4            # kg of milk a day
  row_sd: 1
  column_sd: 3
goal:
  difference: 2
