# Pigs in pens: a diet goes to a whole pen, so the pen is the replicate and its pigs are subsamples.
#
# Every number here is illustrative: put in your own.
version: 1
name: Pigs in pens
design:
  type: rcbd
  treatments: [control, low, medium, high]
  blocks: 6
unit_name: pen
treatment_name: diet
response: {name: daily gain, unit: g}
subsamples: {count: 4, name: pig}   # weighed in each pen
assume:                 # daily gain, g. Give any two of sigma, subsample_sd and icc
  sigma: 20             # between pens, apart from their pigs
  subsample_sd: 40      # between the pigs of one pen
goal:
  difference: 50
costs:                  # to choose between more pens and more pigs in each
  unit: 300
  subsample: 60
  max_replicates: 1
