# Ishigami's function with a = 7 and b = 0.1. x3 acts only together with x1.
# `sobolrep exact` gives the true indices.
title: Ishigami's function
inputs:
  x1: {distribution: uniform, low: -3.141592653589793, high: 3.141592653589793}
  x2: {distribution: uniform, low: -3.141592653589793, high: 3.141592653589793}
  x3: {distribution: uniform, low: -3.141592653589793, high: 3.141592653589793}
order: 2
design: {runs: 2000, seed: 1}
model:
  formula: sin(x1) + 7 * sin(x2)^2 + 0.1 * x3^4 * sin(x1)
