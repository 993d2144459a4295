design: {type: tossed, treatments: 3, blocks: 5}
assume: {sigma: 2}
goal: {difference: 3, contrasts: control}
simulation: {runs: 50, seed: 4}
