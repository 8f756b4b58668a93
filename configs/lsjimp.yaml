# Joint imaging of primaries and multiples on CMP gathers with picks.
input: ../sample_data/cmps.sgy
output: ../out/lsjimp.sgy  # the data minus the modelled multiples
steps:
  - lsjimp:
      # Rough picks will do. Leave out all three to scan velocities and pick the seabed.
      velocity: ../sample_data/cmps_velocity.csv
      horizons: ../sample_data/cmps_horizons.csv
      generators: [seabed, layer3]  # the horizons on which the multiples bounce

      primaries: ../out/lsjimp_primaries.sgy  # no multiples, no noise, dead traces filled
      image: ../out/lsjimp_image.sgy  # moveout-corrected, from zero offset
      stack: ../out/lsjimp_stack.sgy
      refined-velocity: ../out/lsjimp_velocity.csv  # both can be given back as picks
      refined-horizons: ../out/lsjimp_horizons.csv
