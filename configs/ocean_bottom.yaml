# Up-going waves from an ocean-bottom cable: pressure above the seabed, and motion below it.
#
#     seisproc run configs/ocean_bottom.yaml

input: ../sample_data/seabed_p.sgy
output: ../out/seabed_upgoing_p.sgy

steps:
  - deghost:
      vz: ../sample_data/seabed_vz.sgy
      side: receiver  # leave this out to remove the source's ghost too

      # For the pressure alone, leave out all that follows.
      vx: ../sample_data/seabed_vx.sgy
      seabed-vp: 2000
      seabed-vs: 800
      seabed-density: 1800
      vz-output: ../out/seabed_upgoing_vz.sgy
      vx-output: ../out/seabed_upgoing_vx.sgy
