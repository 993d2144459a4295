# Three rations for cows in blocks of like yield. The trial must show a change in any of three responses.
#
# The figures are illustrative.
version: 1
name: Rations for dairy cows
design:
  type: rcbd
  treatments: [control, linseed, rapeseed]
  blocks: 12
unit_name: cow
covariates:
  - {name: yield last lactation, level: unit}
responses:
  - name: milk
    unit: kg/day
    assume: {sigma: 3}
    explains: {yield last lactation: 0.5}
    goal: {difference: 2.5}
  - name: fat
    unit: "%"
    assume: {sigma: 0.35}
    explains: {yield last lactation: 0.1}
    goal: {difference: 0.35}
  - name: days with mastitis
    type: count
    assume: {mean: 4, dispersion: 2}
    explains: {}
    goal: {ratio: 0.4}
goal: {test: pair}
