# Sobol's g-function with a = (0, 0.5, 3, 9, 99, 99).
title: Sobol's g-function
inputs:
  x1: {distribution: uniform, low: 0, high: 1}
  x2: {distribution: uniform, low: 0, high: 1}
  x3: {distribution: uniform, low: 0, high: 1}
  x4: {distribution: uniform, low: 0, high: 1}
  x5: {distribution: uniform, low: 0, high: 1}
  x6: {distribution: uniform, low: 0, high: 1}
design: {runs: 2000, seed: 1}
model:
  formula: >-
    (abs(4*x1 - 2) + 0) / 1
    * (abs(4*x2 - 2) + 0.5) / 1.5
    * (abs(4*x3 - 2) + 3) / 4
    * (abs(4*x4 - 2) + 9) / 10
    * (abs(4*x5 - 2) + 99) / 100
    * (abs(4*x6 - 2) + 99) / 100
