# Three products at two rates, and one untreated control. The figures are illustrative.
version: 1
name: Fungicides and rates
design:
  type: rcbd
  treatments:
    factors:
      product: [A, B, C]
      rate: [half, full]
    plus: [untreated]       # outside the factorial
  blocks: 4
unit_name: plot
assume:
  sigma: 0.4
goal:
  difference: 0.6
