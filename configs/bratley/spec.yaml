# The function of Bratley, Fox and Niederreiter, with six inputs.
title: Bratley's function
inputs:
  x1: {distribution: uniform, low: 0, high: 1}
  x2: {distribution: uniform, low: 0, high: 1}
  x3: {distribution: uniform, low: 0, high: 1}
  x4: {distribution: uniform, low: 0, high: 1}
  x5: {distribution: uniform, low: 0, high: 1}
  x6: {distribution: uniform, low: 0, high: 1}
design: {runs: 2000, seed: 1}
model:
  formula: -x1 + x1*x2 - x1*x2*x3 + x1*x2*x3*x4 - x1*x2*x3*x4*x5 + x1*x2*x3*x4*x5*x6
