# Cows that are each given one diet, and whose milk is recorded four times.
#
# Every number here is illustrative: put in your own.
version: 1
name: Milk over eight weeks
design:
  type: crd
  treatments: [control, supplement]
  replicates: 12
unit_name: cow
times: [week 2, week 4, week 6, week 8]
assume:
  sigma: 3                  # kg a day, between cows at one time
  time_correlation: 0.7     # between neighbouring times,
  lasting_correlation: 0.5  # and between distant ones
goal:
  difference: 3             # on average over the times
