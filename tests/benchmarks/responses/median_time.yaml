design: {type: rcbd, treatments: 4, blocks: 4}
times: [3, 5, 7, 10, 14]
response: {name: germinated, type: proportion, out_of: 50, cumulative: true, summary: t50}
assume: {course: [5%, 25%, 50%, 65%, 70%], sigma: 0.4}
goal: {difference: 1, test: pair}
