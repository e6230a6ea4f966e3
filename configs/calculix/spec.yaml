# A steel cantilever in CalculiX (Debian's package `calculix-ccx`).
# Which tolerances decide how far it bends, and at what frequency it rings?
title: A steel cantilever
inputs:
  stiffness: {distribution: normal, mean: 210, sd: 6, label: Young's modulus, unit: GPa}
  density: {distribution: uniform, low: 7700, high: 8000, label: Density, unit: kg/m3}
  width: {distribution: normal, mean: 10, sd: 0.2, label: Width, unit: mm}
  depth: {distribution: normal, mean: 5, sd: 0.1, label: Depth, unit: mm}
  # The loads of a dozen trials, each as likely as another.
  load:
    distribution: empirical
    values: [18.2, 19, 19.4, 19.4, 19.8, 20, 20.1, 20.3, 20.9, 21.2, 21.6, 23.5]
    label: Load at the tip
    unit: N
design: {runs: 64, seed: 1}
stop: {tolerance: 0.02, max_runs: 1000}
model:
  command: ccx beam
  templates: {beam.inp: beam.inp.in}
  success_if: [Job finished]
  timeout: 60
outputs:
  # Each mode shape has a block of displacements too, so say which one is meant.
  sag:
    file: beam.dat
    from: displacements
    match: first
    column: 3
    where: {1: 9}   # the node at the tip
    reduce: abs
    label: Sag of the tip
    unit: mm
  pitch:
    file: beam.dat
    from: E I G E N V A L U E   O U T
    column: 4
    reduce: first
    label: Lowest frequency
    unit: Hz
