# Lactating sows in rows of pens, with one climate sensor per row (CH1).
#
# The setting is from Martínez, Cruz, Melo and Melo, "Modelling nuisance parameters in linear models",
# which has no data for it. Every number here is illustrative: put in your own.
version: 1
name: Lactating sows
design:
  type: ch1
  treatments: [A, B, C]
  blocks: [row 1, row 2, row 3, row 4, row 5]
  replicates: 2         # farrowing pens of each treatment in a row
unit_name: pen
response: {name: litter weight, unit: kg}
covariates:
  - name: distance      # m from the air inlet: known before the trial
    values: [2, 6, 10, 14, 18]
    explains: 0.6
    cost: 0
  - name: max_temperature
    explains: 0.25      # what it adds to distance
    cost: 120           # per sensor
  - name: humidity
    explains: 0.05
    cost: 120
assume:
  sigma: 6              # kg of litter at weaning
  block_sd: 4
goal:
  difference: 8
