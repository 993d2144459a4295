# A herbicide's ED50, in a susceptible and a resistant population. The figures are illustrative.
version: 1
name: Herbicide resistance
design:
  type: crd
  treatments:
    dose: [0, 5, 10, 20, 40, 80, 160]
    population: [susceptible, suspect]
  replicates: 4
unit_name: pot
response: {name: dry weight, unit: g}
curve:                      # a guess, which stands for both populations
  type: log_logistic
  unit: g/ha
  start: 8                  # with no herbicide
  end: 0.5                  # at a very high dose
  ed50: 25
  slope: 2
assume:
  sigma: 0.7
goal:
  half_width: 20%           # of the ED50
