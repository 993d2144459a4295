# Seven diets in litters of which only three piglets can be used.
#
# The figures are illustrative.
version: 1
name: Diets within litters
design:
  type: incomplete_block
  treatments: 7
  blocks: 14
  block_size: 3
treatment_name: diet
unit_name: piglet
assume: {sigma: 30, block_sd: 40}
goal: {difference: 60, test: pair}
