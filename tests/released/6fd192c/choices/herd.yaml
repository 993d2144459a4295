# Which design suits three diets for these piglets, fed singly? Run: advisor choose herd.yaml
#
# The figures, and the table's, are illustrative.
version: 1
name: Creep feeds
treatment_name: diet
response: {name: gain, unit: g/day}
choose:
  treatments: [control, yeast, whey]
  animals:
    called: piglet
    table: {data: piglet_weights.csv, id: tag, litter: litter}
    litter_share: 25%
covariates:
  - {name: start_weight, explains: 30%}
assume: {cv: 15%, mean: 400}   # among all the piglets
goal: {difference: 12%, test: pair}
