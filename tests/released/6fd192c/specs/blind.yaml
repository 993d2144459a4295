name: Blind diets
design: {type: rcbd, treatments: [control, yeast, enzyme], blocks: 5}
response: {name: gain, unit: g/day}
assume: {sigma: 20}
goal: {test: non_inferiority, margin: 30}
plan: {blind: [carers, analyst], response: [gain, intake]}
