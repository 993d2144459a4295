# A variety trial: 24 entries in 3 replicates, each cut into blocks of 4.
#
# The figures are illustrative.
version: 1
name: Spring oats
design:
  type: alpha
  treatments: 24
  replicates: 3
  block_size: 4
treatment_name: variety
unit_name: plot
response: {name: yield, unit: t/ha}
assume:
  sigma: 0.29           # between the plots of one block
  block_sd: 0.25        # between the blocks of one replicate
  treatment_sd: 0.38    # between the varieties' true means
goal: {difference: 0.7, test: pair}
