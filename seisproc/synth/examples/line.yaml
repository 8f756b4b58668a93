# A towed line over dipping layers, deghosted, with surface and internal multiples.

layers:  # top is the depth at x = 0; dip-x is in degrees, deepening towards +x
  - {top: 0, vp: 1500, density: 1000}
  - {top: 240, vp: 1560, density: 2000, dip-x: 5}
  - {top: 450, vp: 1650, density: 1100, dip-x: -3}

source: {depth: 6, wavelet: ricker, frequency: 12}

layout:
  kind: towed  # or fixed: the receivers then stay where they are
  x: {first: -200, step: 20, count: 40}
receivers:
  x: {first: -40, step: -20, count: 25}
  depth: 10

record: {interval: 0.008, samples: 151}

outputs:  # an output with no events would hold the primaries alone
  - {file: line.sgy, events: [surface-multiples, internal-multiples]}
  - {file: line_wavelet.sgy, content: wavelet}
