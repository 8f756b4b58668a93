"""Matching a model of the ground roll to each receiver's coupling and static."""

import numpy as np
from scipy import ndimage

from seisproc.gather import Array, Gather
from seisproc.methods.ground_roll.settings import GroundRollSettings
from seisproc.numerics.smoothing import running_mean
from seisproc.numerics.spectrum import FrequencyAxis
from seisproc.numerics.taper import ramp

# A trace is judged where the model's envelope is above about this fraction of its peak, and is
# compared with this many neighbours.
PRESENT, NEIGHBOURS = 0.2, 61


def match_coupling(
    gather: Gather, model: Array, frequency: float, settings: GroundRollSettings
) -> Array:
    """The model (traces, samples), with a gain and phase for each trace that vary slowly in band.

    `frequency` is the ground roll's dominant one, in Hz.
    """
    axis = FrequencyAxis(gather.samples, gather.interval, padding=1.2, decay=0)
    size = np.maximum(abs(model), abs(gather.traces)).max(axis=1, keepdims=True)
    size[size == 0] = 1
    envelope = np.sqrt(abs(running_mean((model / size) ** 2, 1 / (frequency * gather.interval))))
    present = ramp(envelope / (PRESENT * envelope.max(axis=1, keepdims=True) + 1e-30))
    modelled = axis.forward(model / size)
    misfit = axis.forward(present * (gather.traces - model) / size)

    bands = _bands(axis.frequencies, frequency / 2)
    cross, power = (modelled.conj() * misfit) @ bands, abs(modelled) ** 2 @ bands + 1e-12
    coherence = abs(cross) ** 2 / power / (abs(misfit) ** 2 @ bands + 1e-12)
    change = cross / power
    order = np.argsort(gather.geometry.offset, kind="stable")
    limit = np.empty_like(power)
    limit[order] = settings.coupling_limit * ndimage.median_filter(
        abs(change[order]), (NEIGHBOURS, 1)
    )
    change *= ramp(coherence / settings.coupling_coherence - 1) / np.maximum(
        abs(change) / limit.clip(1e-12, 1), 1
    )
    return model + size * axis.inverse(modelled * (change @ bands.T))


def _bands(hertz: Array, width: float) -> Array:
    """Gaussian weights (frequencies, bands) that sum to 1 at each frequency."""
    centres = np.arange(0, hertz[-1] + 2 * width, width)
    bands = np.exp(-np.minimum(((hertz[:, None] - centres) / width) ** 2 / 2, 30))
    return (bands / bands.sum(axis=1, keepdims=True)).astype(np.float32)
