# The nitrogen rate that pays best on wheat. The figures are invented.
version: 1
name: Nitrogen on wheat
design:
  type: rcbd
  treatments: [0, 60, 120, 180, 240, 300]
  blocks: 4
unit_name: plot
treatment_name: rate
response: {name: yield, unit: t/ha}
curve:
  type: quadratic_plateau
  unit: kg N/ha
  start: 4.5            # with no nitrogen
  optimum: 190          # where the yield levels off
  best: 9               # the yield there
  price_ratio: 0.006    # 1.20 for a kg of nitrogen, over 200 for a tonne of grain
assume:
  sigma: 0.4
goal:
  half_width: 30
