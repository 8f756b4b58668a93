# Radon demultiple of CMP gathers, and the stack of the result.
input: ../sample_data/cmps.sgy
output: ../out/radon.sgy
steps:
  - radon:
      velocity: ../sample_data/cmps_velocity.csv  # leave out to scan for velocities
      stack: ../out/radon_stack.sgy
      # cut: 0.03  # s of residual moveout at the far offset; raise it if primaries are removed
