"""Wave separation in water: ghosts, the reference wave and the wavelet (Wu (2017))."""
