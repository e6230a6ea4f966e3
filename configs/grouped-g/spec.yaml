# Gilquin, Prieur and Arnaud (2015), section 6.1: the g-function with two ordered inputs.
title: The g-function with ordered inputs
inputs:
  x1: {distribution: uniform, low: 0, high: 1}
  x2: {distribution: uniform, low: 0, high: 1}
  x3: {distribution: uniform, low: 0, high: 1}
  x4: {distribution: uniform, low: 0, high: 1}
constraints: [x3 <= x4]
order: 2
design: {runs: 2000, seed: 1}
model:
  formula: >-
    (abs(4*x1 - 2) + 0) / 1
    * (abs(4*x2 - 2) + 1) / 2
    * (abs(4*x3 - 2) + 3) / 4
    * (abs(4*x4 - 2) + 6) / 7
