# A raw dual-sensor marine shot over flat layers, with its wavelet and its true primaries.
# Units are m, s, m/s, kg/m3 and Hz.

layers:  # from the top down; add q for absorption, dip-x and dip-y for dip, vs for a solid
  - {top: 0, vp: 1500, density: 1000}
  - {top: 330, vp: 1600, density: 2000}
  - {top: 540, vp: 2050, density: 2800}
  - {top: 900, vp: 1650, density: 1600}
  - {top: 1520, vp: 2100, density: 2200}

source:
  shape: point  # or line, or plane
  depth: 7
  wavelet: air-gun  # or ricker
  frequency: 24
  bubble: 0.02  # each bubble's peak over the one before
  amplitude: 300000  # Pa at 1 m

receivers:
  x: {first: 0, step: 10, count: 140}  # from the source
  depth: 20

record: {interval: 0.004, samples: 576}

outputs:  # each holds the primaries and the events that it lists
  - file: marine_shot.sgy
    events: &raw [source-ghost, receiver-ghost, surface-multiples, internal-multiples]
  - {file: marine_shot_vz.sgy, events: *raw, component: vz}
  - {file: marine_primaries.sgy}
  - {file: marine_wavelet.sgy, content: wavelet}
