design: {type: rcbd, treatments: {rate: [0, 50, 100, 200]}, blocks: 4}
sites: 3
subsamples: {count: 2, name: quadrat}
response: {name: weeds, type: count, exposure: 0.25}
assume: {mean: 40, sigma: 0.3, site_treatment_sd: 0.2}
goal: {ratio: 0.5, contrasts: polynomial}
