# Radish under four salinities, blocked by irrigation level, which is also a covariate.
#
# From Martínez, Cruz, Melo and Melo, "Modelling nuisance parameters in linear models". The design, the
# covariate's values and sigma are the paper's. Numbers marked illustrative are invented: put in your own.
version: 1
name: Radish salinity
design:
  type: grcbd
  treatments: [0 g/l, 1.5 g/l, 3.0 g/l, 4.5 g/l]   # NaCl
  blocks: [60%, 80%, 100%]                         # of field capacity
  replicates: 5         # plants per salinity and irrigation level
covariates:
  - name: field_capacity
    level: block
    values: [60, 80, 100]
    explains: 0.7       # illustrative
assume:
  sigma: 1.652          # g of tuber: the root of the paper's MSE, 2.73
  block_sd: 0.8         # illustrative
goal:
  difference: 2.0       # illustrative, g
  control: 0 g/l        # for Dunnett's comparisons
