# True-azimuth 3D demultiple of four streamers and five sail lines over crossline dip.
# Try it with --dry-run first: that prints the tiles, their memory and the work.
input: ../sample_data/swath.sgy
output: ../out/dipping_swath.sgy
steps:
  - fsme:
      earth: 3d
      wavelet: ../sample_data/swath_wavelet.sgy
      top-frequency: 17  # Hz; the cost in 3D grows with about its sixth power
      aperture: 300      # m beyond a tile's sources and receivers where multiples may bounce
  - ima:
      earth: 3d
      wavelet: ../sample_data/swath_wavelet.sgy
      top-frequency: 17
      aperture: 300
      generators: 0.1,0.45  # s; only the seabed turns multiples down here
