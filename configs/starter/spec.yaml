# What makes a steel shelf sag? Edit this file to describe your own simulator.
#   sobolrep check spec.yaml              validate it and try a few runs
#   sobolrep analyze spec.yaml -o study   design, run and estimate

title: What makes a steel shelf sag?

# Distributions: uniform, loguniform, normal, lognormal, triangular, beta, gamma, weibull, integer,
# categorical, or any from scipy.stats. `low` and `high` truncate a distribution.
inputs:
  load: {distribution: lognormal, mean: 400, sd: 80, label: Load, unit: N}
  length: {distribution: uniform, low: 0.9, high: 1.1, label: Length, unit: m}
  thickness: {distribution: normal, mean: 10, sd: 0.5, low: 8, label: Thickness, unit: mm}
  width: {distribution: triangular, low: 290, mode: 300, high: 310, label: Width, unit: mm}
  steel: {distribution: categorical, values: [mild, stainless], weights: [3, 1], label: Steel}

# Inputs tied by a group or a constraint share one index.
# groups:
#   section: [thickness, width]
# constraints:
#   - 30 * thickness <= width + 20

order: 1       # 2 adds the interactions of pairs
total: false   # true adds total indices, for more runs
design: {runs: 64, seed: 1}   # the first runs; without `stop`, the whole budget
stop: {tolerance: 0.02, max_runs: 2000}   # add runs until every index is this accurate
# estimate: {kinds: [total]}   # flags of `estimate` that you would otherwise repeat

# Each run has a folder of its own. {{name}} is an input's value, {{spec_dir}} is this file's
# folder, and {{python}} is the Python that runs sobolrep. No shell is involved.
model:
  command: '{{python}} {{spec_dir}}/shelf.py {{load}} {{length}} {{thickness}} {{width}} {{steel}}'
  # templates: {input.txt: input.txt.in}   # files with placeholders, written for each run
  # copy: [data/]
  timeout: 60   # seconds

outputs:
  # From what the program prints. Add `file:` for a file that it writes.
  sag: {regex: 'sag = (\S+)', label: Sag, unit: mm}
