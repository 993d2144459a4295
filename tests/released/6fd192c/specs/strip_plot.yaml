# Tillage on strips along each block, and irrigation on strips across it.
#
# The figures are illustrative.
version: 1
name: Tillage and irrigation
design:
  type: strip_plot
  row_treatments: {tillage: [none, shallow, deep]}
  column_treatments: {water: [dry, irrigated]}
  blocks: 5
unit_name: plot
assume: {sigma: 0.4, row_strip_sd: 0.3, column_strip_sd: 0.2}
goal: {difference: 0.8}
