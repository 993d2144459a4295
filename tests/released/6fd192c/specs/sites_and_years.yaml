design: {type: rcbd, treatments: 4, blocks: 2}
sites: [hill, vale, fen]
years: [2027, 2028]
assume: {sigma: 0.5, site_treatment_sd: 0.2, year_treatment_sd: 0.15, site_year_treatment_sd: 0.3}
goal: {difference: 1}
