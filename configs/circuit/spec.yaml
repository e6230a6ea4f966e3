# A lightly damped LC low-pass filter, simulated by ngspice.
# Which tolerances decide its overshoot, and its gain near resonance?
inputs:
  source: {distribution: uniform, low: 5, high: 20}            # ohms
  winding: {distribution: uniform, low: 1, high: 3}            # ohms
  coil: {distribution: uniform, low: 8e-3, high: 12e-3}        # henries
  capacitor: {distribution: lognormal, mean: 1e-6, sd: 1e-7}   # farads
  load: {distribution: loguniform, low: 500, high: 5000}       # ohms
  supply: {distribution: normal, mean: 1, sd: 0.02}            # volts
design: {runs: 1024, seed: 1}
model:
  command: ngspice -b deck.cir
  templates: {deck.cir: deck.cir.in}
  timeout: 60
outputs:
  # A failed .meas exits 0 and prints no line, so the run fails on the missing output.
  peak: {regex: '^peak\s*=\s*(\S+)'}
  gain: {regex: '^gain\s*=\s*(\S+)'}
