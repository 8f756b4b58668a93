# A deep, undulating dual-sensor cable that also records the direct wave.

layers:
  - {top: 0, vp: 1500, density: 1000}
  - {top: 250, vp: 1700, density: 1900}
  - {top: 520, vp: 2200, density: 2300}

source: {depth: 7, wavelet: air-gun, frequency: 24, bubble: 0.02, amplitude: 300000}

receivers:
  x: {first: 0, step: 6.25, count: 96}
  depth: 35  # add last-depth for a slanted cable
  undulation: 4  # the depth swings this far either way
  undulation-length: 300

record: {interval: 0.004, samples: 251}

outputs:
  - file: cable_shot.sgy
    events: &raw [direct, source-ghost, receiver-ghost, surface-multiples, internal-multiples]
  - {file: cable_shot_vz.sgy, events: *raw, component: vz}
  - {file: cable_upgoing.sgy, events: *raw, part: up}
