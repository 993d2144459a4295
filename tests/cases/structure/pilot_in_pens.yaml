# The pilot's pigs were in pens: four pens of six a diet have 17% power, not 87%.
design: {type: crd, treatments: 3, replicates: 4}
subsamples: 6
assume: {pilot: {data: pens.csv, response: gain, treatment: diet, unit: pen}}
goal: {difference: 50}
