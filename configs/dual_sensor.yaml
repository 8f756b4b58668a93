# A raw dual-sensor shot on a deep, undulating cable: its wavelet, then its up-going field.
#
#     seisproc run configs/dual_sensor.yaml
#
# Compare the results with ../sample_data/marine_wavelet.sgy and cable_upgoing.sgy, the exact answers.

input: ../sample_data/cable_shot.sgy
output: ../out/cable_upgoing.sgy

steps:
  # The traces go on unchanged. Later steps that take a wavelet get this one.
  - wavelet:
      vz: ../sample_data/cable_shot_vz.sgy
      save: ../out/cable_wavelet.sgy
      scattered: ../out/cable_scattered.sgy  # the shot without its direct wave

  - deghost:
      vz: ../sample_data/cable_shot_vz.sgy
      side: receiver  # leave this out to remove the source's ghost too
      down: ../out/cable_downgoing.sgy
      # vz-scale: auto  # for a Vz of unknown gain or polarity
      # datum: 10       # in place of down: move the result to a level cable at 10 m
