# Ground roll, direct waves and receiver ghosts out of a two-component land shot:
#
#     seisproc run configs/land.yaml
#
# Compare the result with ../sample_data/land_reflections.sgy, the exact answer.

input: ../sample_data/land_vz.sgy
output: ../out/land_upgoing_vz.sgy

steps:
  - ground-roll:
      # Leave out vx and the three outputs below for vertical-only data; the ghosts then stay.
      vx: ../sample_data/land_vx.sgy
      vx-output: ../out/land_upgoing_vx.sgy
      p-output: ../out/land_upgoing_p.sgy
      s-output: ../out/land_upgoing_s.sgy

      # The velocities and the force are estimated from each shot, and are in the report.
      # If you know them:
      # vp: 700
      # vs: 400
      # wavelet: ../sample_data/land_wavelet.sgy
