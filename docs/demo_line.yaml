# The line that `make demo` models and cleans: gentle folds, and a weak target among their multiples.

layers:
  - {top: 0, vp: 1500, density: 1000}
  - {top: 250, vp: 1560, density: 2000, fold: -22, fold-length: 2600}
  - {top: 440, vp: 1720, density: 2250, fold: 25, fold-length: 1900}
  - {top: 830, vp: 1800, density: 2270, fold: 75, fold-length: 2400}  # the target reflects 3 %

source: {depth: 6, wavelet: ricker, frequency: 18}
layout: {kind: towed, x: {first: -1200, step: 20, count: 135}}
receivers: {x: {first: -40, step: -20, count: 32}, depth: 8}
record: {interval: 0.008, samples: 176}

outputs:
  - {file: line.sgy, events: [surface-multiples], noise: 35, weakest: 0.003}
  - {file: line_truth.sgy}
  - {file: line_wavelet.sgy, content: wavelet}
  - {file: line_velocity.csv, content: velocities}
