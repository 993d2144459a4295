# A split plot: irrigation on whole plots, and varieties on their subplots.
#
# The means and the variances of 4 and 11 are those of the pwr4exp package's vignette. The rest is illustrative.
version: 1
name: Irrigation and varieties
design:
  type: split_plot
  main_treatments: {water: [dry, irrigated]}
  sub_treatments: {variety: [early, mid, late]}
  replicates: 10        # whole plots per main treatment, completely randomised; or give blocks
covariates:
  - {name: clay, level: whole_plot, explains: 0.5}
assume:
  sigma: 3.317          # between the subplots of a whole plot
  whole_plot_sd: 2
goal:
  treatment_means:      # a list per main treatment
    - [20, 22, 24]
    - [22, 24, 28]
