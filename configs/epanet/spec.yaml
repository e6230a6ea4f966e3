# A small water network in EPANET, whose program `runepanet` must be on the PATH.
#   sobolrep analyze spec.yaml -o study     what decides the pressure?
#   sobolrep calibrate spec.yaml -o study   which values fit the gauge?
# gauge.csv is no real measurement: it is this network's own pressure at
# rough = 0.8, level = 74.2 and dairy = 5.5, with some hours left out.
title: Pressure at the far end of town
inputs:
  rough: {distribution: uniform, low: 0.75, high: 1.1, nominal: 1, label: Roughness multiplier}
  level: {distribution: uniform, low: 73, high: 77, label: Reservoir level, unit: m}
  dairy: {distribution: uniform, low: 2, high: 6.5, label: Demand of the dairy, unit: l/s}
  valve: {distribution: loguniform, low: 0.5, high: 50, label: Loss at the cross valve}
design: {runs: 64, seed: 1}
stop: {tolerance: 0.02, max_runs: 500}
model:
  command: runepanet town.inp town.rpt
  templates: {town.inp: town.inp.in}
  # EPANET says this only in its report, and exits 0.
  fail_if: [{file: town.rpt, regex: Negative pressures}]
  timeout: 60
outputs:
  # The report has a table of nodes for each hour.
  pressure:
    file: town.rpt
    from: Node Results at (?P<hour>\S+)
    match: all
    column: Pressure
    where: {Node: J6}
    along: hour
    label: Pressure at J6
    unit: m
  lowest: {formula: pressure, reduce: min, label: Lowest pressure at J6, unit: m}
  fastest:
    file: town.rpt
    from: Link Results
    match: all
    column: Velocity
    reduce: max
    label: Highest velocity
    unit: m/s
  skill:
    compare: pressure
    observed: {file: gauge.csv, column: pressure, along: hour}
    score: nse
    label: Fit to the gauge
calibrate:
  maximize: skill
  select: [rough, level, dairy]
  limits: {fastest: {max: 2}}
  max_runs: 70
  min_improvement: 0
