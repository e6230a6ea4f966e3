# Gilquin, Prieur and Arnaud (2015), section 6.2: Bratley's function with two ordered inputs.
title: Bratley's function with ordered inputs
inputs:
  x1: {distribution: uniform, low: 0, high: 1}
  x2: {distribution: uniform, low: 0, high: 1}
  x3: {distribution: uniform, low: 0, high: 1}
  x4: {distribution: uniform, low: 0, high: 1}
constraints: [x3 <= x4]
order: 2
design: {runs: 2000, seed: 1}
model:
  formula: -x1 + x1*x2 - x1*x2*x3 + x1*x2*x3*x4
