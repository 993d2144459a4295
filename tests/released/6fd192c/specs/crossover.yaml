# Each cow gets four diets in turn, and each diet follows each other equally often.
#
# The figures are illustrative.
version: 1
name: Forages for dairy cows
design:
  type: crossover
  treatments: [grass, maize, lucerne, mixed]
  subjects: 8
  # carry_over: true    # to allow for the diet of the period before
treatment_name: diet
unit_name: cow
response: {name: milk, unit: kg/d}
assume:
  sigma: 1.5            # between the periods of one cow
  cow_sd: 4
goal: {difference: 2, test: pair}
