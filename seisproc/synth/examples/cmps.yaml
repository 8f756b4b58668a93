# CMP gathers with peglegs and noise, with their true velocity and horizon picks.

layers:
  - {top: 0, vp: 1500, density: 1000}
  - {top: 420, vp: 1650, density: 1800, dip-x: 1.5}
  - {top: 720, vp: 2000, density: 2100, dip-x: -1}
  - {top: 1130, vp: 2300, density: 2200, dip-x: 1}
  - {top: 1620, vp: 2700, density: 2350, dip-x: -1.5}

source: {wavelet: ricker, frequency: 22}

layout:
  kind: cmp  # x and y are then the midpoints
  x: {first: -250, step: 100, count: 6}
receivers:
  x: {first: 100, step: 30, count: 40}  # offsets

record: {interval: 0.004, samples: 526}

outputs:
  - {file: cmps.sgy, events: [surface-multiples], noise: 40}  # dB under the gather's RMS
  - {file: cmps_velocity.csv, content: velocities}
  - {file: cmps_horizons.csv, content: horizons}
