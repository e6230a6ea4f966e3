# A small sewer network in EPA SWMM (pip install swmm-toolkit).
# What decides the peak flow and the volume that reach the river in a storm?
title: A storm over a housing estate
inputs:
  paved: {distribution: triangular, low: 35, mode: 50, high: 70, label: Paved area, unit: '%'}
  width: {distribution: uniform, low: 150, high: 450, label: Width of overland flow, unit: m}
  roughness: {distribution: uniform, low: 0.011, high: 0.02, label: Manning's n of paving}
  puddles: {distribution: uniform, low: 1, high: 3, label: Depression storage, unit: mm}
  soakage: {distribution: loguniform, low: 2, high: 20, label: Least infiltration, unit: mm/h}
  pipe: {distribution: uniform, low: 0.011, high: 0.017, label: Manning's n of the sewer}
design: {runs: 64, seed: 1}
stop: {tolerance: 0.02, max_runs: 1000}
model:
  # SWMM has no command of its own.
  command:
    - '{{python}}'
    - -c
    - from swmm.toolkit import solver; solver.swmm_run('catchment.inp', 'report.txt', 'results.bin')
  templates: {catchment.inp: catchment.inp.in}
  timeout: 60
outputs:
  # The river's row has its frequency, mean flow, peak flow and volume.
  peak:
    file: report.txt
    from: Outfall Loading
    column: Max
    where: {1: river}
    label: Peak flow
    unit: l/s
  volume:
    file: report.txt
    from: Outfall Loading
    column: Volume
    where: {1: river}
    label: Volume to the river
    unit: 1000 m3
