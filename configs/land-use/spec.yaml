# Calibration as in chapter 6 of Gilquin's thesis, on a stand-in land-use model of our own.
# It is not Tranus, and not the Mississippi data. Its true parameters are beta = 6.5, b10 = 0.5,
# b11 = 0.5 and lambda = 0.0003, with every other weight 0.
#   sobolrep calibrate spec.yaml -o study

title: Shadow prices of a land-use model

# The distributions of thesis table 6.2. The nominal values are its ad-hoc ones.
inputs:
  beta: {distribution: uniform, low: 2, high: 10, nominal: 2}
  b1: {distribution: uniform, low: 0, high: 1, nominal: 0}
  b2: {distribution: uniform, low: 0, high: 1, nominal: 0}
  b3: {distribution: uniform, low: 0, high: 1, nominal: 0}
  b5: {distribution: uniform, low: 0, high: 1, nominal: 0}
  b6: {distribution: uniform, low: 0, high: 1, nominal: 0}
  b7: {distribution: uniform, low: 0, high: 1, nominal: 0}
  b8: {distribution: uniform, low: 0, high: 1, nominal: 0}
  b9: {distribution: uniform, low: 0, high: 1, nominal: 0}
  b10: {distribution: uniform, low: 0, high: 1, nominal: 0}
  b11: {distribution: uniform, low: 0, high: 1, nominal: 0}
  b12: {distribution: uniform, low: 0, high: 1, nominal: 0}
constants: {lambda: 0.001}
order: 2
design: {runs: 600, seed: 1}
model:
  command: '{{python}} -m sobolrep.models.land_use parameters.txt'
  templates: {parameters.txt: parameters.txt.in}
  env: {OPENBLAS_NUM_THREADS: 1}
  timeout: 60
outputs:
  variance: {regex: 'variance = (\S+)', label: Variance of shadow prices}
  maximum: {regex: 'maximum = (\S+)', label: Largest shadow price}
  best_lambda: {regex: 'best_lambda = (\S+)'}   # Var(phi) / Cov(phi, p)
calibrate:
  minimize: variance
  outputs: [variance, maximum]
  threshold: 0.1
  update: {lambda: {output: best_lambda, tolerance: 0.02}}
  max_runs: 200
