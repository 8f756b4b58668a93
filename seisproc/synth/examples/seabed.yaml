# Pressure and particle velocity on a solid seabed, with the direct wave.

layers:  # vs makes a layer solid
  - {top: 0, vp: 1500, density: 1000}
  - {top: 150, vp: 2000, vs: 800, density: 1800}
  - {top: 480, vp: 3000, vs: 1500, density: 2300}

source: {depth: 8, wavelet: air-gun, frequency: 18, bubble: 0, amplitude: 300000}

layout: {kind: fixed}
receivers:
  x: {first: 0, step: 10, count: 81}
  depth: 150  # the seabed's

record: {interval: 0.004, samples: 301}

outputs:  # add "part: up" for the up-going waves
  - {file: seabed_p.sgy, events: &raw [source-ghost, surface-multiples]}
  - {file: seabed_vz.sgy, events: *raw, component: vz}
  - {file: seabed_vx.sgy, events: *raw, component: vx}
