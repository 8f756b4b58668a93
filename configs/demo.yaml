# The main job: a raw dual-sensor shot to primaries. `make demo` runs it.
# Paths are relative to this file.

input: ../sample_data/marine_shot.sgy
output: ../out/primaries.sgy

steps:
  # Both ghosts. Without vz it works from the hydrophones alone.
  - deghost:
      vz: ../sample_data/marine_shot_vz.sgy
      save: ../out/deghosted.sgy

  # The true wavelet makes the predictions exact, so they are subtracted as they are.
  - fsme:
      wavelet: ../sample_data/marine_wavelet.sgy
      subtract: direct
      save: ../out/no_surface_multiples.sgy

  - eliminate:
      wavelet: ../sample_data/marine_wavelet.sgy
      subtract: direct
