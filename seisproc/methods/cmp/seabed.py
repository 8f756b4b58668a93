"""What the seabed shows on one CMP gather: its time, and any NMO and the velocities of that."""

from dataclasses import replace

import numpy as np

from seisproc.gather import Array, Gather, Water
from seisproc.methods.cmp import moveout
from seisproc.methods.cmp.velocity import VelocityFunction
from seisproc.methods.prepare.arrivals import WATER_BOTTOM, first_event
from seisproc.methods.prepare.band import measure_band
from seisproc.methods.prepare.shot import Shot
from seisproc.methods.prepare.water_layer import reverberation_times
from seisproc.numerics.envelope import analytic
from seisproc.numerics.linear import interp_rows
from seisproc.numerics.selection import nearest
from seisproc.numerics.smoothing import triangle_mean

# A reflection is flat if its semblance is at least this, and not flat if under half as much.
FLAT_SEMBLANCE = 0.5
# Fewer traces may agree by chance, so their semblance is counted as if the rest were silent.
FEWEST_TRACES = 6
# The rates, in m/s per second of two-way time, at which sediments may get faster; and a limit.
GRADIENTS = np.arange(0.0, 2500.0, 10.0)
FASTEST_SEDIMENT = 4500.0
# Reflections alone give an autocorrelation troughs as deep as a seabed of this coefficient would.
FAINTEST_RINGING = 0.08


def shallow_seabed(gather: Gather, water: Water) -> float | None:
    """The time in s of a seabed whose steep reflection is lost in the near-offset gap.

    It is the period of the peglegs, as for `fsme`. None means that the water is deeper.
    """
    shot = Shot.of(gather, water)
    if not shot.is_shallow:
        return None
    times, reflectivities = reverberation_times(shot, water, shot.period, shot.settings.water_layer)
    # A shorter one is the pulse's own.
    clear = times[(times > shot.period) & (reflectivities > FAINTEST_RINGING)]
    return float(clear[0]) if len(clear) else None


def pick_seabed(corrected: Gather) -> float | None:
    """The zero-offset time (s) of the first clear reflection on the near third of a gather.

    The gather has had NMO at about the water's velocity. None means that it holds nothing.
    """
    near = corrected[nearest(corrected.geometry.offset, -(-len(corrected) // 3))]
    strength = abs(analytic(moveout.stack(near))) * _semblance(near) ** 2 * (corrected.times > 0)
    # Semblance has weakened all that is not flat, so a fainter event can be trusted.
    sample = float(first_event(strength, Shot.of(near).period / near.interval, WATER_BOTTOM / 2))
    return None if np.isnan(sample) else corrected.start + sample * corrected.interval


def water_nmo(gather: Gather, water: Water) -> Gather:
    """The gather with its seabed reflection flattened."""
    velocity = VelocityFunction(np.zeros(1), np.array([water.velocity]))
    return moveout.nmo(gather, velocity, moveout.STRETCH_MUTE)


def has_had_nmo(gather: Gather, water: Water) -> bool | None:
    """Whether the seabed's reflection is flat as it is, or after NMO. None if that is unclear."""
    as_is, corrected = map(_seabed_semblance, (gather, water_nmo(gather, water)))
    if max(as_is, corrected) < max(FLAT_SEMBLANCE, 2 * min(as_is, corrected)):
        return None
    return as_is > corrected


def shows_seabed(gather: Gather, water: Water) -> bool:
    """Whether the first clear reflection moves out as in water.

    A causal pulse and its ghosts peak about a period late, and NMO would leave that peak curved.
    """
    early = replace(gather, start=gather.start - Shot.of(gather, water).period)
    return any(_seabed_semblance(water_nmo(g, water)) > FLAT_SEMBLANCE for g in (gather, early))


def _seabed_semblance(gather: Gather) -> float:
    """How flat its first clear reflection is, from 0 to 1."""
    time = pick_seabed(gather)
    return 0.0 if time is None else float(np.interp(time, gather.times, _semblance(gather)))


def _semblance(gather: Gather) -> Array:
    """How well the live traces agree at each time, from 0 to 1, over two dominant periods."""
    traces = gather.traces.astype(float)
    window = 2 * measure_band(traces, gather.interval).period / gather.interval
    fold = np.maximum(np.count_nonzero(traces, axis=0), FEWEST_TRACES)
    stacked = triangle_mean(traces.sum(axis=0) ** 2, window)
    total = triangle_mean(fold * np.sum(traces**2, axis=0), window)
    return stacked / (total + 1e-9 * total.max() + 1e-300)


def guess_nmo_velocity(corrected: Gather, seabed: float, water: Water) -> VelocityFunction:
    """The velocities of a gather's NMO, from what it left of the seabed multiple's moveout.

    That fixes them near twice the seabed's time. Elsewhere they are those of sediments that get
    steadily faster from the water's velocity.
    """
    times = np.linspace(seabed, max(corrected.times[-1], 2 * seabed), 40)
    offsets = corrected.geometry.offset
    arrival = np.hypot(2 * seabed, offsets[:, None] / water.velocity)
    # The pick may be off by a fraction of the pulse, and the multiple by twice that.
    window = corrected.interval * np.arange(-10, 11)

    def trial(gradient: float) -> VelocityFunction:
        layers = np.minimum(water.velocity + gradient * (times - seabed), FASTEST_SEDIMENT)
        return VelocityFunction.of_layers(times, layers)

    def strength(velocity: VelocityFunction) -> float:
        curves = np.maximum.accumulate(velocity.arrivals(times, offsets), axis=1)
        landed = interp_rows(arrival, curves, times)
        return float(np.sum(moveout.read_at(corrected, landed + window).sum(axis=0) ** 2))

    return max(map(trial, GRADIENTS), key=strength)
