# Root rot, scored from 1 to 5 on ten plants in each plot.
#
# The figures are illustrative.
version: 1
name: Root rot
design:
  type: rcbd
  treatments: [untreated, seed dressing, drench]
  blocks: 5
subsamples: {count: 10, name: plant}
response: {name: root rot, type: score, levels: 5, better: lower}
assume:
  shares: [10%, 20%, 35%, 25%, 10%]   # of the untreated plants, in each class
  sigma: 0.4                          # between plots, on the logit scale
goal: {odds_ratio: 0.33, test: pair}
