design: {type: rcbd, treatments: 4, blocks: 4}
times: [3, 5, 7, 10, 14]
response: {name: germinated, type: proportion, out_of: 50, cumulative: true}
assume: {mean: 60%, dispersion: 1.3}
goal: {difference: 13%, test: pair}
