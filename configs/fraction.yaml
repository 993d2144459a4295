# Six factors in 16 of their 64 combinations. The figures are illustrative.
version: 1
name: Screening six inputs
design:
  type: crd
  treatments:
    factors: {nitrogen: 2, sulphur: 2, fungicide: 2, regulator: 2, density: 2, sowing: 2}
    runs: 16
    terms: main             # the interactions then serve as error
  replicates: 1
unit_name: plot
assume:
  sigma: 0.4
goal:
  difference: 0.7
