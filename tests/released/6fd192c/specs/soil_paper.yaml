# The paper's soil study: blocks against soil covariates, with up to 60% of samples missing.
#
# From Martínez, Cruz, Melo and Melo, "Modelling nuisance parameters in linear models". The paper does not give the
# layout or the soil's parameters: those marked assumed are illustrative, and docs/soil.md says how they were chosen.
# Run it with 'advisor simulate', or get a decision with 'advisor advise'.
version: 1
name: Soil study
design:
  type: soil
  treatments: 4
  blocks: [3, 4, 6]                     # numbers of blocks to compare
  replicates: 2                         # plots of each treatment in each block
  block_shape: {rows: 4, columns: 2}    # assumed; the blocks stand side by side
  plot_size: {x: 1, y: 1}               # assumed
  variables:                            # assumed. With no slope, each acts through one of the paper's curves
    - {name: w1, mean: 20, sd: 10, range: 1, smoothness: 0.5}
    - {name: w2, mean: 20, sd: 10, range: 1, smoothness: 0.5}
    - {name: w3, mean: 20, sd: 10, range: 1, smoothness: 0.5}
    - {name: w4, mean: 20, sd: 10, range: 1, smoothness: 0.5}
  missing: [0, 10%, 20%, 30%, 40%, 50%, 60%]
  missing_loses: variable               # each variable has its own gaps; 'sample' loses them all together
  two_way_ancova: false                 # true adds blocks plus covariates, which the paper leaves out
simulation:
  runs: 500                             # the paper's replicates
  seed: 1
# With no assume.sigma and no goal, the error variance and the treatment means are random, as in the paper.
