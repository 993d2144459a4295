design: {type: split_plot, main_treatments: {water: 2}, sub_treatments: {variety: 3}, blocks: 4}
times: [14, 28, 42]
assume: {sigma: 1, whole_plot_sd: 1, time_correlation: 0.7}
goal: {difference: 1.8}
