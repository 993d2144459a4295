version: 1
design: {type: grcbd, treatments: [-N, +N, Røros], blocks: 4, replicates: 2}
covariates:
  - {name: weight, explains: 40%}
  - age
units: {data: herd.csv, id: tag}
assume: {cv: 10%, mean: 30, block_sd: 1}
goal:
  difference: 15%
  contrasts: [{type: control, adjust: dunnett}, {name: both, coefficients: [-1/2, -1/2, 1]}]
plan: {block_shape: 2x3, order: serpentine, numbering: sequential, response: gain}
