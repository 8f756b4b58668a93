# A towed line as a crew delivers it: ghosts, surface multiples and noise, and no geometry.

layers:
  - {top: 0, vp: 1500, density: 1000}
  - {top: 250, vp: 1600, density: 2100, fold: -12, fold-length: 2200}
  - {top: 420, vp: 1800, density: 2400, fold: 20, fold-length: 1800}
  - {top: 800, vp: 1900, density: 2500, fold: 40, fold-length: 2000}

source: {depth: 6, wavelet: ricker, frequency: 16}
layout: {kind: towed, x: {first: -500, step: 20, count: 60}}
receivers: {x: {first: -40, step: -20, count: 32}, depth: 10}
record: {interval: 0.008, samples: 226}

outputs:
  - file: raw.sgy
    events: [source-ghost, receiver-ghost, surface-multiples]
    noise: 50
    weakest: 0.003
    geometry: false
  - {file: velocity.csv, content: velocities}
