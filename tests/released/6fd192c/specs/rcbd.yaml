# A plain randomised complete block trial, planned from a CV and a mean.
#
# Every number here is illustrative: put in your own.
version: 1
name: Wheat varieties
design:
  type: rcbd
  treatments: 6         # a count, or labels: [A, B, C]
  blocks: 4
unit_name: plot
treatment_name: variety
response: {name: yield, unit: t/ha}
assume:
  cv: 8%                # of plots within a block; or give sigma, here 0.48
  mean: 6.0             # t/ha
  block_sd: 0.4
goal:
  difference: 15%       # of the mean; or in t/ha, 0.9
  alpha: 0.05
  power: 0.8
  test: overall         # the F test; or pair, tukey, dunnett or bonferroni
