# Five piglet diets in three batches, with six weather covariates (CH1).
#
# From Martínez, Cruz, Melo and Melo, "Modelling nuisance parameters in linear models". The design, the
# covariates and sigma are the paper's. Numbers marked illustrative are invented: put in your own.
version: 1
name: Piglet diets
design:
  type: ch1             # every covariate has one value per block
  treatments: [negative control, positive control, P1, half P1 + P2, P1 + P2]   # P1, P2: probiotics
  blocks: [batch 1, batch 2, batch 3]
  replicates: 4         # pens of each diet in each batch
unit_name: pen
treatment_name: diet
response: {name: weight, unit: kg}
covariates:             # weather over each batch's 49 days; not known in advance, so no values
  - name: min_temperature
    explains: 0.8       # illustrative: its share of the variance between batches
  - name: max_temperature
  - name: max_temperature_change
  - name: total_rain
  - name: min_rain
  - name: min_humidity
assume:
  sigma: 2.99           # kg at 70 days: the root of the paper's MSE, 8.94
  block_sd: 1.5         # illustrative
goal:
  difference: 3.0       # illustrative, kg
  alpha: 0.05
  power: 0.8
