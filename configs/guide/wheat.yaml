# Twelve wheat varieties, planned from last year's trial.
#
# The varieties and the yields in wheat_last_year.csv are invented.
version: 1
name: Wheat varieties
design:
  type: rcbd
  treatments: [Alder, Birch, Cedar, Elm, Hazel, Holly, Larch, Maple, Oak, Rowan, Willow, Yew]
  blocks: 4
unit_name: plot
treatment_name: variety
response: {name: yield, unit: t/ha}
assume:
  pilot: {data: wheat_last_year.csv, response: yield, treatment: variety, block: rep}
goal:
  difference: 15%       # of the mean
  test: pair
