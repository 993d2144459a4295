# Eight combinations of N, P and K, in blocks of only four plots. The figures are illustrative.
version: 1
name: NPK in small blocks
design:
  type: confounded
  treatments: {N: 2, P: 2, K: 2}
  replicates: 3
  block_size: 4
  partly: true              # each replicate gives up another interaction
unit_name: plot
assume:
  sigma: 3.9
goal:
  difference: 5
