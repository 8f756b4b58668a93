# The main job for data of your own: hydrophones alone, with no wavelet.
#
#   seisproc run configs/streamer.yaml --set input=shots.sgy --set output=primaries.sgy
#
# Add --select 1:3 to try three shots first.

input: ../sample_data/marine_shot.sgy
output: ../out/streamer_primaries.sgy

steps:
  - denoise    # swell, spikes and bad channels; clean shots pass unchanged
  - deghost    # depths come from the headers, or else from the ghost notches
  - fsme       # estimates the wavelet, and subtracts adaptively
  - eliminate  # falls back to ima's prediction where the amplitudes allow no better
