"""The multiples that no image models: those of other generators, of rough ones, and diffracted."""

import numpy as np

from seisproc.gather import Array, Gather, Water
from seisproc.methods.cmp.moveout import unmuted
from seisproc.methods.cmp.velocity import VelocityFunction
from seisproc.methods.lsjimp.imaging import JointImage
from seisproc.methods.lsjimp.settings import LsjimpSettings
from seisproc.methods.prepare.band import measure_band
from seisproc.methods.radon import FEWEST_OFFSETS, fit_radon
from seisproc.numerics.selection import count_distances, nearest
from seisproc.numerics.smoothing import triangle_mean
from seisproc.numerics.taper import ramp

# A gather in which a smaller fraction of the samples stands out is not worth a fit.
LEAST_FRACTION = 0.02


def unmodelled_multiples(
    gather: Gather,
    joint: JointImage,
    velocity: VelocityFunction,
    water: Water,
    settings: LsjimpSettings = LsjimpSettings(),
) -> Array:
    """The events in the residual of joint imaging that are slower than `velocity`, by Radon.

    The modelled primaries are not in the residual, so they cannot be harmed. Where the residual is
    no stronger than it is above the first multiple, it is noise, and is left alone.
    """
    multiples = np.zeros_like(gather.traces)
    rows = nearest(gather.geometry.offset)
    rows = rows[gather.geometry.live[rows]]
    residual = gather.with_traces(gather.traces - joint.primaries - joint.multiples)[rows]
    offsets, times, seabed = residual.geometry.offset, gather.times, min(joint.horizons.values())
    recorded, late = unmuted(gather.traces[rows]), times >= 2 * seabed
    early = recorded & ~late & (times > np.hypot(seabed, offsets[:, None] / water.velocity))
    if count_distances(offsets) < FEWEST_OFFSETS or not early.any() or not late.any():
        return multiples

    period = measure_band(gather.traces[rows], gather.interval).period
    (traces, periods), (least, whole) = settings.residual_window, settings.residual_excess
    power = triangle_mean(residual.traces**2, traces, periods * period / gather.interval)
    excess = power / (np.median(power[early]) + 1e-9 * power.max())
    weights = ramp((excess - least) / (whole - least))
    if np.mean(weights[:, late]) > LEAST_FRACTION and (
        fit := fit_radon(residual, velocity, water=water, first_multiple=2 * seabed)
    ):
        multiples[rows] = weights * fit.multiples
    return multiples
