# Gilquin, Prieur and Arnaud (2015), section 6.3: two correlated normal inputs.
title: A Gaussian model with correlated inputs
inputs:
  x1: {distribution: normal, mean: 0, sd: 0.3}
  x2: {distribution: normal, mean: 0, sd: 0.3}
  x3: {distribution: normal, mean: 0, sd: 0.5}
  x4: {distribution: normal, mean: 0, sd: 0.6}
groups:
  pair: {inputs: [x1, x2], correlation: [[1, 0.2], [0.2, 1]]}
design: {runs: 2000, seed: 1}
model:
  formula: >-
    (2*x1 + 1) * (3*x2 + 2)
    + 2*x2^2 + x2 + 3
    + 1 + 2*x3 + 2*x3^2 + 3*x3^3
    + 1 + 4*x4
