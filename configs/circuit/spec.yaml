# A lightly damped LC low-pass filter, simulated by ngspice.
# Which tolerances decide its overshoot, and its gain near resonance?
title: Tolerances of a low-pass filter
inputs:
  source: {distribution: uniform, low: 5, high: 20, label: Source resistance, unit: ohm}
  winding: {distribution: uniform, low: 1, high: 3, label: Winding resistance, unit: ohm}
  coil: {distribution: uniform, low: 8e-3, high: 12e-3, label: Inductance, unit: H}
  capacitor: {distribution: lognormal, mean: 1e-6, sd: 1e-7, label: Capacitance, unit: F}
  load: {distribution: loguniform, low: 500, high: 5000, label: Load resistance, unit: ohm}
  supply: {distribution: normal, mean: 1, sd: 0.02, label: Supply, unit: V}
design: {runs: 64, seed: 1}
stop: {tolerance: 0.02, max_runs: 1000}
model:
  command: ngspice -b deck.cir
  templates: {deck.cir: deck.cir.in}
  timeout: 60
outputs:
  # A failed .meas exits 0 and prints no line, so the run fails on the missing output.
  peak: {regex: '^peak\s*=\s*(\S+)', label: Peak of the step response, unit: V}
  gain: {regex: '^gain\s*=\s*(\S+)', label: Gain near resonance}
