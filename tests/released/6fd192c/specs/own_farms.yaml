design: {type: farms, treatments: 3, farms: 4}
assume: {sigma: 1, farm_treatment_sd: 0.5}
goal: {difference: 2}
