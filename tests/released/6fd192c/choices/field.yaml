# Which design suits 24 barley lines in a patchy field? Run: advisor choose field.yaml
#
# The figures are illustrative.
version: 1
name: Barley lines
treatment_name: line
response: {name: yield, unit: t/ha}
choose:
  treatments: 24
  field: {rows: 12, columns: 8, pattern: patchy}
assume: {cv: 12%, mean: 6}   # over the whole field, with no blocking
goal: {difference: 25%, test: pair}
