# A crossing with traffic lights, in SUMO (Debian's package `sumo`).
# What decides the time that drivers lose, and how much of it is chance?
title: Delay at a crossing
inputs:
  traffic: {distribution: uniform, low: 300, high: 600, label: Main-road traffic, unit: veh/h}
  green: {distribution: uniform, low: 25, high: 55, label: Main-road green time, unit: s}
  headway: {distribution: triangular, low: 1, mode: 1.2, high: 1.8, label: Time gap, unit: s}
  dawdling: {distribution: uniform, low: 0.2, high: 0.8, label: Driver imperfection}
constants: {cycle: 80, side_traffic: 250}
derived:
  side_green: cycle - green - 6   # two amber phases of 3 s
design: {runs: 128, seed: 1}
stop: {tolerance: 0.05, max_runs: 600}   # with noise, accuracy needs many runs
model:
  commands:
    - netgenerate --grid --grid.number 3 --grid.length 200 --tls.set B1 -o net.xml
    - >-
      sumo -n net.xml -a lights.xml -r routes.xml --seed {{seed}} --xml-validation never
      --tripinfo-output trips.xml --summary-output summary.xml --no-step-log
  templates: {routes.xml: routes.xml.in, lights.xml: lights.xml.in}
  replicates: 2   # each row with two seeds, which measures the noise
  timeout: 60
outputs:
  loss: {file: trips.xml, xpath: //tripinfo/@timeLoss, reduce: mean, label: Mean time lost, unit: s}
  worst:
    file: trips.xml
    xpath: //tripinfo/@timeLoss
    reduce: p95
    label: Time lost by the unluckiest 5%
    unit: s
  # SUMO stops when the last vehicle arrives, so this series has another length in each run.
  vehicles:
    file: summary.xml
    xpath: //step/@running
    along: time
    at: [100, 200, 300, 400, 500]
    label: Vehicles on the road
