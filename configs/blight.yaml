# Sprays against potato blight. Severity is assessed five times, and each plot's area under its curve is analysed.
#
# The figures are illustrative.
version: 1
name: Sprays against blight
design:
  type: rcbd
  treatments: [untreated, copper, mancozeb, phosphite]
  blocks: 4
times: [0, 7, 14, 21, 35]
response: {name: severity, unit: "%", summary: audpc, better: lower}
assume:
  sigma: 6                # of one assessment
  time_correlation: 0.7   # between assessments a week apart
goal: {difference: 350, test: pair}   # of the area: 10 points of severity, for 35 days
