# A two-component land shot whose ground roll covers its reflections.

layers:  # a solid first layer makes it land, and the source a downward force
  - {top: 0, vp: 700, vs: 400, density: 1600}
  - {top: 110, vp: 1400, vs: 750, density: 2000}
  - {top: 330, vp: 2200, vs: 1200, density: 2300}

source: {wavelet: air-gun, frequency: 16, bubble: 0, amplitude: 100000}  # N

layout: {kind: fixed}
receivers:
  x: {first: 2, step: 3, count: 120}  # add depth to bury them

record: {interval: 0.004, samples: 251}

outputs:  # components: vz, vx, and the stresses tx and tz
  - {file: land_vz.sgy, component: vz}
  - {file: land_vx.sgy, component: vx}
  - {file: land_reflections.sgy, component: vz, part: up}
  - {file: land_wavelet.sgy, content: wavelet}
