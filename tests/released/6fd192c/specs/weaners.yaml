# Four diets for 48 piglets in pens, from a sheet of their weights and last year's trial.
#
# The animals in piglet_weights.csv and piglets_last_year.csv are invented.
version: 1
name: Weaner diets
design:
  type: rcbd
  treatments: [control, yeast, enzyme, both]
  blocks: 3
unit_name: pen
treatment_name: diet
subsamples: {count: 4, name: piglet}
response: {name: gain, unit: g/day}
units: {data: piglet_weights.csv, id: tag, block_on: start_weight}
assume:
  pilot:
    data: piglets_last_year.csv
    response: gain
    treatment: diet
    block: block
    unit: pen
    covariates: start_weight
goal:
  difference: 60
  test: pair
