# A raw streamer shot in shallow water, behind a near-offset gap, over absorbing thin beds.

layers:
  - {top: 0, vp: 1500, density: 1000}
  - {top: 70, vp: 1750, density: 1900, q: 150, beds: {thickness: 20, contrast: 0.02, seed: 1}}
  - {top: 520, vp: 2200, density: 2150, q: 150, beds: {thickness: 30, contrast: 0.02, seed: 2}}
  - {top: 1000, vp: 2800, density: 2350}

source: {depth: 6, wavelet: air-gun, frequency: 24, bubble: 0.1, amplitude: 300000}

receivers:
  x: {first: 100, step: 12.5, count: 64}
  depth: 9

record: {interval: 0.004, samples: 350}

outputs:
  - file: shallow_shot.sgy
    events: [direct, source-ghost, receiver-ghost, surface-multiples, internal-multiples]
    noise: 60
  - {file: shallow_answer.sgy, events: [internal-multiples]}  # what deghost and fsme should leave
