# Gilquin, Prieur and Arnaud (2015), section 6.1: the g-function with 50 inputs in 16 chains.
title: The g-function with 50 inputs in 16 chains
inputs:
  x1: {distribution: uniform, low: 0, high: 1}
  x2: {distribution: uniform, low: 0, high: 1}
  x3: {distribution: uniform, low: 0, high: 1}
  x4: {distribution: uniform, low: 0, high: 1}
  x5: {distribution: uniform, low: 0, high: 1}
  x6: {distribution: uniform, low: 0, high: 1}
  x7: {distribution: uniform, low: 0, high: 1}
  x8: {distribution: uniform, low: 0, high: 1}
  x9: {distribution: uniform, low: 0, high: 1}
  x10: {distribution: uniform, low: 0, high: 1}
  x11: {distribution: uniform, low: 0, high: 1}
  x12: {distribution: uniform, low: 0, high: 1}
  x13: {distribution: uniform, low: 0, high: 1}
  x14: {distribution: uniform, low: 0, high: 1}
  x15: {distribution: uniform, low: 0, high: 1}
  x16: {distribution: uniform, low: 0, high: 1}
  x17: {distribution: uniform, low: 0, high: 1}
  x18: {distribution: uniform, low: 0, high: 1}
  x19: {distribution: uniform, low: 0, high: 1}
  x20: {distribution: uniform, low: 0, high: 1}
  x21: {distribution: uniform, low: 0, high: 1}
  x22: {distribution: uniform, low: 0, high: 1}
  x23: {distribution: uniform, low: 0, high: 1}
  x24: {distribution: uniform, low: 0, high: 1}
  x25: {distribution: uniform, low: 0, high: 1}
  x26: {distribution: uniform, low: 0, high: 1}
  x27: {distribution: uniform, low: 0, high: 1}
  x28: {distribution: uniform, low: 0, high: 1}
  x29: {distribution: uniform, low: 0, high: 1}
  x30: {distribution: uniform, low: 0, high: 1}
  x31: {distribution: uniform, low: 0, high: 1}
  x32: {distribution: uniform, low: 0, high: 1}
  x33: {distribution: uniform, low: 0, high: 1}
  x34: {distribution: uniform, low: 0, high: 1}
  x35: {distribution: uniform, low: 0, high: 1}
  x36: {distribution: uniform, low: 0, high: 1}
  x37: {distribution: uniform, low: 0, high: 1}
  x38: {distribution: uniform, low: 0, high: 1}
  x39: {distribution: uniform, low: 0, high: 1}
  x40: {distribution: uniform, low: 0, high: 1}
  x41: {distribution: uniform, low: 0, high: 1}
  x42: {distribution: uniform, low: 0, high: 1}
  x43: {distribution: uniform, low: 0, high: 1}
  x44: {distribution: uniform, low: 0, high: 1}
  x45: {distribution: uniform, low: 0, high: 1}
  x46: {distribution: uniform, low: 0, high: 1}
  x47: {distribution: uniform, low: 0, high: 1}
  x48: {distribution: uniform, low: 0, high: 1}
  x49: {distribution: uniform, low: 0, high: 1}
  x50: {distribution: uniform, low: 0, high: 1}
constraints:
  - x1 <= x50
  - x2 <= x49
  - x3 <= x48
  - x4 <= x47
  - x5 <= x46
  - x6 <= x10 <= x40
  - x7 <= x11 <= x39
  - x8 <= x12 <= x38
  - x9 <= x13 <= x37
  - x19 <= x30 <= x31
  - x14 <= x20 <= x21 <= x36
  - x15 <= x22 <= x23 <= x35
  - x16 <= x24 <= x25 <= x34
  - x17 <= x26 <= x27 <= x33
  - x18 <= x28 <= x29 <= x32
  - x41 <= x42 <= x43 <= x44 <= x45
design: {runs: 2000, seed: 1}
model:
  formula: >-
    (abs(4*x1 - 2) + 0) / 1
    * (abs(4*x2 - 2) + 0) / 1
    * (abs(4*x3 - 2) + 0) / 1
    * (abs(4*x4 - 2) + 0) / 1
    * (abs(4*x5 - 2) + 0) / 1
    * (abs(4*x6 - 2) + 0) / 1
    * (abs(4*x7 - 2) + 0) / 1
    * (abs(4*x8 - 2) + 0) / 1
    * (abs(4*x9 - 2) + 0) / 1
    * (abs(4*x10 - 2) + 0) / 1
    * (abs(4*x11 - 2) + 1) / 2
    * (abs(4*x12 - 2) + 1) / 2
    * (abs(4*x13 - 2) + 1) / 2
    * (abs(4*x14 - 2) + 1) / 2
    * (abs(4*x15 - 2) + 1) / 2
    * (abs(4*x16 - 2) + 1) / 2
    * (abs(4*x17 - 2) + 1) / 2
    * (abs(4*x18 - 2) + 1) / 2
    * (abs(4*x19 - 2) + 1) / 2
    * (abs(4*x20 - 2) + 1) / 2
    * (abs(4*x21 - 2) + 2) / 3
    * (abs(4*x22 - 2) + 2) / 3
    * (abs(4*x23 - 2) + 2) / 3
    * (abs(4*x24 - 2) + 2) / 3
    * (abs(4*x25 - 2) + 2) / 3
    * (abs(4*x26 - 2) + 2) / 3
    * (abs(4*x27 - 2) + 2) / 3
    * (abs(4*x28 - 2) + 2) / 3
    * (abs(4*x29 - 2) + 2) / 3
    * (abs(4*x30 - 2) + 2) / 3
    * (abs(4*x31 - 2) + 4) / 5
    * (abs(4*x32 - 2) + 4) / 5
    * (abs(4*x33 - 2) + 4) / 5
    * (abs(4*x34 - 2) + 4) / 5
    * (abs(4*x35 - 2) + 4) / 5
    * (abs(4*x36 - 2) + 4) / 5
    * (abs(4*x37 - 2) + 4) / 5
    * (abs(4*x38 - 2) + 4) / 5
    * (abs(4*x39 - 2) + 4) / 5
    * (abs(4*x40 - 2) + 4) / 5
    * (abs(4*x41 - 2) + 6) / 7
    * (abs(4*x42 - 2) + 6) / 7
    * (abs(4*x43 - 2) + 6) / 7
    * (abs(4*x44 - 2) + 6) / 7
    * (abs(4*x45 - 2) + 6) / 7
    * (abs(4*x46 - 2) + 6) / 7
    * (abs(4*x47 - 2) + 6) / 7
    * (abs(4*x48 - 2) + 6) / 7
    * (abs(4*x49 - 2) + 6) / 7
    * (abs(4*x50 - 2) + 6) / 7
