# Irrigation on whole plots, nitrogen on their subplots, and varieties within those.
#
# The figures are illustrative.
version: 1
name: Water, nitrogen and varieties
design:
  type: split_split_plot
  main_treatments: {water: [dry, irrigated]}
  sub_treatments: {nitrogen: [0, 80, 160]}
  sub_sub_treatments: {variety: [early, late]}
  blocks: 4
unit_name: plot
assume: {sigma: 0.4, whole_plot_sd: 0.25, subplot_sd: 0.2}
goal: {difference: 0.8}
