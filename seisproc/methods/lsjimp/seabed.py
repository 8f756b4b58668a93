"""What the seabed tells when nothing has been picked."""

import numpy as np

from seisproc.gather import Array, Gather
from seisproc.methods.cmp import moveout
from seisproc.methods.cmp.velocity import VelocityFunction
from seisproc.numerics.envelope import analytic, vertex

# The seabed is the first reflection with this share of the strongest one's amplitude.
ONSET = 0.25
# The rates, in m/s per second of two-way time, at which sediments may get faster; and a limit.
GRADIENTS = np.arange(0.0, 2500.0, 10.0)
FASTEST_SEDIMENT = 4500.0


def pick_seabed(corrected: Gather) -> float | None:
    """The zero-offset time (s) of the first strong reflection on the near third of a gather.

    The gather has had NMO at about the water's velocity. None means that it holds nothing.
    """
    near = np.argsort(abs(corrected.geometry.offset))[: -(-len(corrected) // 3)]
    envelope = abs(analytic(moveout.stack(corrected[near]))) * (corrected.times > 0)
    before, middle, after = envelope[:-2], envelope[1:-1], envelope[2:]
    peaks = np.flatnonzero(
        (middle > before) & (middle >= after) & (middle > ONSET * envelope.max())
    )
    if not len(peaks):
        return None
    between = vertex(before[peaks[0]], middle[peaks[0]], after[peaks[0]])
    return float(corrected.times[peaks[0] + 1] + between * corrected.interval)


def guess_nmo_velocity(corrected: Gather, seabed: float, water_velocity: float) -> VelocityFunction:
    """The velocities of a gather's NMO, from what it left of the seabed multiple's moveout.

    That fixes them near twice the seabed's time. Elsewhere they are those of sediments that get
    steadily faster from the water's velocity.
    """
    times = np.linspace(seabed, max(corrected.times[-1], 2 * seabed), 40)
    offsets = corrected.geometry.offset[:, None]
    arrival = np.hypot(2 * seabed, offsets / water_velocity)
    # The pick may be off by a fraction of the pulse, and the multiple by twice that.
    window = corrected.interval * np.arange(-10, 11)

    def trial(gradient: float) -> VelocityFunction:
        layers = np.minimum(water_velocity + gradient * (times - seabed), FASTEST_SEDIMENT)
        moments = np.cumsum(np.append(seabed * water_velocity**2, np.diff(times) * layers[1:] ** 2))
        return VelocityFunction(times, np.sqrt(moments / times))

    def strength(velocity: VelocityFunction) -> float:
        curves = np.maximum.accumulate(np.hypot(times, offsets / velocity.velocities), axis=1)
        landed: Array = np.array(
            [np.interp(t, row, times) for t, row in zip(arrival, curves, strict=True)]
        )
        return float(np.sum(moveout.read_at(corrected, landed + window).sum(axis=0) ** 2))

    return max(map(trial, GRADIENTS), key=strength)
