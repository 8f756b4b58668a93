# Surface and then internal multiples from a towed line over dipping layers (2.5D).
input: ../sample_data/line.sgy
output: ../out/dipping_line.sgy
steps:
  - fsme:
      earth: 2d
      wavelet: ../sample_data/line_wavelet.sgy  # leave out to estimate it
      # velocity: picks.csv  # stacking velocities; without them the data are scanned
      # memory: 8            # GB for all workers together; tiles shrink to fit
  - ima:
      earth: 2d
      wavelet: ../sample_data/line_wavelet.sgy
      top-frequency: 32     # Hz; the cost grows with its fourth power
      generators: 0.1,0.5   # s; only the seabed turns multiples down here
