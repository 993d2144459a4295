# Seed treatments, with fifty seeds in each dish. What is recorded is how many of them germinate.
#
# The figures are illustrative.
version: 1
name: Seed treatments
design:
  type: rcbd
  treatments: [untreated, hot water, fungicide, priming]
  blocks: 4
unit_name: dish
response: {name: germinated, type: proportion, out_of: 50, counted: seed}
assume:
  mean: 70%
  typical_range: [55%, 82%]   # of dishes that are treated alike
goal: {difference: 15%, test: pair}
