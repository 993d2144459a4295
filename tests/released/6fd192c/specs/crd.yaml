# A completely randomised dose trial, with planned contrasts.
#
# The means and the variance of 15 are those of the pwr4exp package's vignette. The doses are illustrative.
version: 1
name: Feed additive
design:
  type: crd
  treatments: [0, 50, 100, 150]     # g per day
  replicates: 8                     # units per treatment; or one count for each
assume:
  sigma: 3.873
goal:
  treatment_means: [35, 30, 37, 38]
  contrasts:
    - polynomial                            # linear, quadratic and cubic, with the labels as doses
    - {type: control, adjust: dunnett}      # each against the first
    - {name: any additive, coefficients: [-1, 1/3, 1/3, 1/3]}
  test: overall                     # what the size is for; or a contrast's name, such as linear
