# New lines at three sites. Each has two plots at one of them.
#
# The figures are illustrative.
version: 1
name: Second yield trial
design:
  type: partially_replicated
  treatments: 24
  replicated: 8
  checks: [Alder]
  blocks: 3
sites: 3
treatment_name: line
unit_name: plot
assume: {sigma: 0.4, block_sd: 0.3, site_treatment_sd: 0.2}
goal: {difference: 1, test: pair}
