# True-azimuth 3D demultiple of four streamers and five sail lines over crossline dip.
# Try it with --dry-run first: that prints the tiles, their memory and the work.
# The sample is only three wavelengths wide, so some of each multiple stays. ima takes the same
# options, but needs a wider survey than this.
input: ../sample_data/swath.sgy
output: ../out/dipping_swath.sgy
steps:
  - fsme:
      earth: 3d
      wavelet: ../sample_data/swath_wavelet.sgy
      subtract: direct   # the seabed's multiple lies on a primary, which matching would harm
      top-frequency: 19  # Hz; the cost in 3D grows with about its fourth power
      aperture: 300      # m beyond a tile's sources and receivers where multiples may bounce
