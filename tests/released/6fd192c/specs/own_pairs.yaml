design: {type: pairs, treatments: 4}
assume: {sigma: 1, block_sd: 1}
goal: {difference: 3}
