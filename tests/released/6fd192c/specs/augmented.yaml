# New lines on one plot each, with four checks in every block.
#
# The figures are illustrative.
version: 1
name: First yield trial
design:
  type: augmented
  treatments: 30
  checks: [Alder, Birch, Cedar, Damson]
  blocks: 5
treatment_name: line
unit_name: plot
assume: {sigma: 0.4, block_sd: 0.3, treatment_sd: 0.6}
goal: {difference: 1.8, test: pair}
