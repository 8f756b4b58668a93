"""Normal moveout (Brown (2004), equation 2.16), and the stack and AVO of a corrected gather."""

import numpy as np

from seisproc import notes
from seisproc.gather import Array, Gather
from seisproc.methods.cmp.velocity import VelocityFunction
from seisproc.numerics.linear import interp_rows
from seisproc.numerics.sinc import read_between

# The customary mute: beyond it, a wavelet is more than half as long again.
STRETCH_MUTE = 1.5
# Shuey's two terms hold up to about 30 degrees.
AVO_SINE_SQUARED = 0.25
# Undoing an NMO should move no more than this fraction of the samples past the end of the record.
MOST_LOST = 0.25


def read_at(gather: Gather, times: Array) -> Array:
    """Each trace at its own row of (traces, n) times in s; zero outside the record."""
    position = (times - gather.start) / gather.interval
    inside = abs(position - (gather.samples - 1) / 2) <= gather.samples / 2
    return read_between(gather.traces, position) * inside


def unmuted(traces: Array) -> Array:
    """False in mutes. A lone zero is a sample like any other, as integer formats have many."""
    live = traces != 0
    live[:, 1:-1] |= live[:, :-2] & live[:, 2:]
    return live


def moveout_times(gather: Gather, velocity: VelocityFunction) -> Array:
    """(traces, samples) arrival times of the primaries whose zero-offset times are the samples'."""
    tau = gather.times
    arrival = velocity.arrivals(tau, gather.geometry.offset)
    return np.where(tau < 0, arrival + 2 * tau, arrival)


def nmo(gather: Gather, velocity: VelocityFunction, stretch: float | None = None) -> Gather:
    """Flatten the primaries, zeroing samples where t / tau exceeds `stretch`, if given."""
    times = moveout_times(gather, velocity)
    corrected = read_at(gather, times)
    if stretch is not None:
        corrected *= times <= stretch * gather.times
    return gather.with_traces(corrected)


def uncrossed(curves: Array) -> Array:
    """(..., n) arrival times from shallow to deep. Where they cross, the deeper is followed."""
    return np.minimum.accumulate(curves[..., ::-1], axis=-1)[..., ::-1]


def inverse_nmo(gather: Gather, velocity: VelocityFunction) -> Gather:
    """Restore the moveout. Where moveout curves cross, the deeper one is restored."""
    arrivals = uncrossed(moveout_times(gather, velocity))
    before_record = gather.start - 2 * gather.interval
    tau = interp_rows(gather.times, arrivals, gather.times, left=before_record)
    return gather.with_traces(read_at(gather, tau))


def without_nmo(gather: Gather, velocity: VelocityFunction) -> Gather:
    """An NMO-corrected gather as it was recorded."""
    arrivals = moveout_times(gather, velocity)[gather.traces != 0]
    if np.count_nonzero(arrivals > gather.times[-1]) > MOST_LOST * len(arrivals):
        notes.warn(
            "Without its NMO, much of the gather lies past the record's end, and keeps its"
            " multiples. If the offsets are in feet, add --units feet."
        )
    return inverse_nmo(gather, velocity)


def with_nmo_of(gather: Gather, traces: Array, velocity: VelocityFunction) -> Array:
    """Modelled traces with the NMO and the mute of this gather."""
    shown = (gather.traces != 0) | ~gather.geometry.live[:, None]
    return nmo(gather.with_traces(traces), velocity).traces * shown


def stack(corrected: Gather) -> Array:
    """The mean over the traces that are not muted, at each time."""
    fold = np.count_nonzero(corrected.traces, axis=0)
    return (corrected.traces.sum(axis=0) / np.maximum(fold, 1)).astype(np.float32)


def avo(corrected: Gather, velocity: VelocityFunction) -> tuple[Array, Array]:
    """Intercept and gradient against sin^2 of the incidence angle (Brown (2004), 5.4 and 5.5).

    Amplitudes are fitted as they are, up to 30 degrees. Both are zero where the angles span too
    little to tell them apart.
    """
    tau, arrival = corrected.times, np.maximum(moveout_times(corrected, velocity), 1e-6)
    stepout = corrected.geometry.offset[:, None] / (velocity(tau) ** 2 * arrival)
    sine2 = (stepout * velocity.interval(tau)) ** 2
    used = (sine2 <= AVO_SINE_SQUARED) & (corrected.traces != 0)
    weight = used / np.maximum(used.sum(axis=0), 1)
    mean = np.sum(weight * sine2, axis=0)
    variance = np.sum(weight * (sine2 - mean) ** 2, axis=0)
    spread = variance > 1e-5
    gradient = np.sum(weight * (sine2 - mean) * corrected.traces, axis=0) / (variance + ~spread)
    intercept = np.sum(weight * corrected.traces, axis=0) - gradient * mean
    return (spread * intercept).astype(np.float32), (spread * gradient).astype(np.float32)
