# Five sail lines of four streamers, over layers that dip across the line.

layers:
  - {top: 0, vp: 1500, density: 1000}
  - {top: 210, vp: 1520, density: 2000, dip-y: 7}
  - {top: 450, vp: 1560, density: 1100, dip-y: -5}

source: {depth: 6, wavelet: ricker, frequency: 8}

layout:
  x: {first: -160, step: 40, count: 13}
  y: {first: -200, step: 100, count: 5}
receivers:
  x: {first: -40, step: -40, count: 8}
  y: {first: -75, step: 50, count: 4}
  depth: 8

record: {interval: 0.012, samples: 91}

outputs:
  - {file: swath.sgy, events: [surface-multiples, internal-multiples]}
  - {file: swath_wavelet.sgy, content: wavelet}
