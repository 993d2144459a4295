# A 2 x 2 factorial in complete blocks: main effects and their interaction.
#
# The means and the variance of 4 are those of the pwr4exp package's vignette. The rest is illustrative.
version: 1
name: Starch and fibre
design:
  type: rcbd
  treatments:               # every combination of these
    starch: [low starch, high starch]
    fibre: [low fibre, high fibre]
  blocks: 8
assume:
  sigma: 2
  block_sd: 3
goal:
  treatment_means:          # a list per level of the first factor
    - [35, 38]
    - [40, 41]
  test: main_effects        # or effects, which adds interactions; or one, such as starch:fibre
