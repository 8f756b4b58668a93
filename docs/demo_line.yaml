# The line that `make demo` models and cleans: gentle folds, and a weak target among their multiples.

layers:
  - {top: 0, vp: 1500, density: 1000}
  - {top: 250, vp: 1560, density: 2100, fold: -18, fold-length: 2600}
  - {top: 350, vp: 1640, density: 2300, fold: 12, fold-length: 1500}
  - {top: 470, vp: 1760, density: 2600, fold: 25, fold-length: 2100}
  - {top: 590, vp: 1720, density: 2300, fold: 35, fold-length: 2100}
  - {top: 900, vp: 1780, density: 2320, fold: 70, fold-length: 2400}  # the target reflects 2 %

source: {depth: 6, wavelet: ricker, frequency: 18}
layout: {kind: towed, x: {first: -1200, step: 20, count: 135}}
receivers: {x: {first: -40, step: -20, count: 32}, depth: 8}
record: {interval: 0.008, samples: 176}

outputs:
  - {file: line.sgy, events: [surface-multiples], noise: 38, weakest: 0.002}
  - {file: line_truth.sgy}
  - {file: line_wavelet.sgy, content: wavelet}
  - {file: line_velocity.csv, content: velocities}
