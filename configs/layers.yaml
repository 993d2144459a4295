# Laying hens: each treatment has a run of adjacent cages in each block, with one sensor (CH2).
#
# The setting is from Martínez, Cruz, Melo and Melo, "Modelling nuisance parameters in linear models",
# which has no data for it. Every number here is illustrative: put in your own.
version: 1
name: Laying hens
design:
  type: ch2             # every covariate has one value per cell (block x treatment)
  treatments: [A, B, C]
  blocks: 4
  replicates: 5         # cages in each run
unit_name: cage
response: {name: laying rate, unit: points}
covariates:
  - name: temperature
    values:             # one list per block, with a value per treatment
      - [22.4, 21.1, 23.0]
      - [20.2, 21.8, 20.9]
      - [24.1, 23.2, 22.6]
      - [21.7, 23.5, 22.3]
    explains: 0.3       # of the variance that a run of cages shares
  - name: light
    values:
      - [18, 25, 21]
      - [30, 24, 27]
      - [12, 15, 19]
      - [22, 17, 14]
    explains: 0.2
assume:
  sigma: 4              # laying rate, in percentage points
  block_sd: 2
  cell_sd: 2            # adjacent cages are alike, so they are not independent replicates
goal:
  difference: 5
