# The study of chapter 6 of Gilquin's thesis, for one sector of a Tranus project: which of its
# dispersion and attractor weights decide the size of its shadow prices, and their best values.
#
# Point it at your project first. This rewrites L1E.in from your own L1E file, and the `inputs`
# and `constants` below:
#   python adapt.py path/to/project SCENARIO SECTOR
# Or calibrate several sectors in turn, each with its own copy of this spec:
#   python calibrate_sectors.py path/to/project SCENARIO SECTOR SECTOR ...
title: Shadow prices of one Tranus sector
inputs:
  beta: {distribution: uniform, low: 0.001, high: 0.003, nominal: 0.002}
  b1: {distribution: uniform, low: 0, high: 1, nominal: 0}
  b2: {distribution: uniform, low: 0, high: 1, nominal: 0.25}
  b4: {distribution: uniform, low: 0, high: 1, nominal: 0}
constants: {project: "project", l1e: "20A/W_DEM20A.L1E", scenario: "20A", sector: 3, lambda: 1}

order: 2
design: {runs: 1000, seed: 1}

model:
  commands:
    - lcal {{scenario}} -N
    - imploc {{scenario}} -J -o report.csv
  # lcal writes into the scenario's folder, so each run gets a copy of the project.
  copy: ['{{project}}/.']
  # After a failed lcal, imploc would report whatever old results it found.
  exclude: ['*.L1S']
  templates: {'{{l1e}}': L1E.in}
  # A run that does not converge still exits 0 and prints NORMAL END.
  fail_if: ['WARNING L07']
  success_if: ['NORMAL END OF\s+L C A L']
  timeout: 3600

# Adjust is 100 x shadow price / price, and 999.9 in a zone whose price is 0.
outputs:
  variance:
    label: Variance of shadow prices
    file: report.csv
    where: {Sector: '{{sector}}'}
    column: Adjust
    ignore: [999.9]
    reduce: [abs, var]
  maximum:
    label: Largest shadow price
    file: report.csv
    where: {Sector: '{{sector}}'}
    column: Adjust
    ignore: [999.9]
    reduce: [abs, max]

  # Section 6.4.2 of the thesis: the best lambda is Var(phi) / Cov(phi, price), over the zones
  # that have a price. phi is lambda x (price + shadow price).
  price:
    file: report.csv
    where: {Sector: '{{sector}}', Price: {min: 1.0e-30}}
    column: Price
    along: Zone
  adjust:
    file: report.csv
    where: {Sector: '{{sector}}', Price: {min: 1.0e-30}}
    column: Adjust
    along: Zone
  phi: {formula: lambda * price * (1 + adjust / 100)}
  phi_mean: {formula: phi, reduce: mean}
  phi_variance: {formula: (phi - phi_mean)^2, reduce: mean}
  covariance: {formula: (phi - phi_mean) * price, reduce: mean}
  best_lambda: {formula: phi_variance / covariance}

calibrate:
  minimize: variance
  outputs: [variance, maximum]
  # The variance is also least where all shadow prices are equally large.
  limits: {maximum: {max: before}}
  threshold: 0.1
  max_runs: 200
  # The formula can give a negative lambda, which lcal rejects. To bound it, add `min` and `max`,
  # as in {output: best_lambda, min: 0.5, max: 1.5}.
  update:
    lambda: {output: best_lambda}
