"""What the sea surface's ghosts multiply a plane wave by, at vertical wavenumber q in rad/m."""

import numpy as np

from seisproc.gather import Array
from seisproc.numerics.spectrum import phasor


def ghost_factor(q: Array, depth: float | Array, reflectivity: float = 1.0) -> Array:
    """One ghost, of a source or a receiver `depth` m down."""
    return 1 - np.float32(reflectivity) * phasor(q * np.float32(-2 * depth))


def ghost_response(q: Array, source_depth: float, receiver_depth: float) -> Array:
    """Both ghosts, under a flat sea."""
    return ghost_factor(q, source_depth) * ghost_factor(q, receiver_depth)
