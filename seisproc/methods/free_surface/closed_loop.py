"""Closing the loop: refitting what was not recorded, until multiples explain the recorded traces.

Every pegleg holds the near offsets' response once. So a change in that response, and in the
wavelet's scale, changes the primaries by a known amount, and the change that leaves them sparsest
is taken, as in EPSI and closed-loop SRME. The variance of each kind of change is found from the
data too, so a gap that was filled well is left as it is.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

import numpy as np

from seisproc import notes
from seisproc.gather import Array
from seisproc.methods.free_surface.series import SurfaceSettings
from seisproc.methods.prepare.plane_waves import PlaneWaves
from seisproc.methods.prepare.shot import Shot
from seisproc.methods.prepare.water_layer import SOFT_EDGE, balance, whitener
from seisproc.methods.subtraction.global_filter import REWEIGHTINGS, Filter, tap_spacing
from seisproc.numerics import fft
from seisproc.numerics.selection import at_most
from seisproc.numerics.smoothing import running_mean
from seisproc.numerics.spectrum import band_edge, phasor, vertical_wavenumber
from seisproc.numerics.taper import end_taper, ramp

# The sine of the steepest wave that is fitted. Guided waves are no sum of a few events.
STEEPEST = 0.7
# The prior variances settle in about this many steps.
VARIANCE_STEPS = 20


@dataclass(frozen=True)
class Slopes:
    """How a shot's primaries P change with what is uncertain, as (sides, k, frequencies).

    Attributes:
        by_response: With the response X at the sea surface, in the gap.
        by_scale: With the logarithm of the inverse wavelet's scale; None if that is not used.
        inverse: The inverse wavelet. It takes out a bubble, which would pass for a pegleg.
        time: The water bottom's at zero offset, in s.
    """

    by_response: Array
    by_scale: Array | None
    inverse: Array | float
    time: float

    @classmethod
    def of(cls, primaries: Array, total: Array, inverse: Array, time: float) -> "Slopes":
        """For P = D / (1 - X), given that `total` of the series."""
        return cls(primaries * (1 + total), primaries * (total - 1), inverse, time)


def has_wide_gap(shot: Shot, time: float) -> bool:
    """Whether the water bottom, at this `time` in s, moves out by half a period across the gap.

    If not, the gap's extrapolation is surer than any refit.
    """
    crossing = abs(shot.geometry.offset).min() / shot.water.velocity
    return bool(np.hypot(time, crossing) > time + shot.period / 2)


def close_loop(
    shot: Shot,
    multiples: Array,
    waves: PlaneWaves,
    slopes: Slopes,
    settings: SurfaceSettings,
    restore: Callable[[Array, Array | slice], Array] | None = None,
) -> Array:
    """The shot's `multiples` (n, samples), corrected for errors in the gap and in the wavelet.

    Args:
        restore: Gives some rows' traces from amplitudes, if `waves.restore` does not.
    """
    restore, period = restore or waves.restore, shot.period
    crossing = abs(shot.geometry.offset) / shot.water.velocity
    rows = np.flatnonzero((crossing < crossing.min() + shot.times[-1] / 3) & shot.geometry.live)
    rows = rows[at_most(settings.traces // 2, len(rows))]
    near, spacing = shot[rows], tap_spacing(shot.band, shot.interval)
    steep = ramp((near.times - crossing[rows, None] / STEEPEST) / period / 2 - 0.5)
    steep *= ramp((near.times[-1] - near.times) / period / 3 - 1)
    unknowns = _changes(shot, waves, slopes, spacing, settings)
    if not (unknowns and (steep * near.traces).any()):
        return multiples
    changes, lags = zip(*unknowns, strict=True)
    left = near.traces - multiples[rows]
    left = waves.axis.forward(left * end_taper(near.samples, 0, 2 * period / near.interval))
    inverse = slopes.inverse * band_edge(waves.axis, 0.5)
    parts = [waves.axis.inverse(left * inverse)[:, : near.samples]]
    parts += [restore(change * inverse, rows) for change in changes]
    target, *models = _whitened(np.array(parts, np.float32), near, steep, period)
    columns = [np.roll(m, lag, axis=1) for m, own in zip(models, lags, strict=True) for lag in own]
    kinds = np.repeat(np.arange(len(lags)), [len(own) for own in lags])
    # Thin beds under the water bottom matter less the deeper they lie.
    shape = 1 / (1 + (np.concatenate(lags) * shot.interval / period) ** 2)
    taps = _sparsest(
        target[:, ::spacing],
        np.stack([column[:, ::spacing] for column in columns], axis=-1),
        steep[:, ::spacing],
        kinds,
        shape,
        period / shot.interval / spacing,
    )
    filters = (Filter(own, taps[kinds == kind]) for kind, own in enumerate(lags))
    spectra = [each.spectrum(waves.axis.omega, shot.interval) for each in filters]
    correction = restore(reduce(np.add, map(np.multiply, changes, spectra)), slice(len(shot)))
    size = np.linalg.norm(correction[rows] * steep) / (np.linalg.norm(multiples[rows] * steep) or 1)
    notes.record(loop_correction=round(float(size), 3))
    return multiples + correction


def _changes(
    shot: Shot, waves: PlaneWaves, slopes: Slopes, spacing: int, settings: SurfaceSettings
) -> list[tuple[Array, Array]]:
    """The primaries' change for each kind of unknown, and the delays in samples that it may have.

    The gap's unknowns move out like the water bottom, and are a polynomial in the angle's sine.
    """
    assert waves.modes
    band, changes = band_edge(waves.axis, SOFT_EDGE), []
    soonest = settings.least_lag * shot.period - slopes.time
    if slopes.by_scale is not None and soonest <= 0:
        changes.append((slopes.by_scale * band, np.zeros(1, int)))
    early, late = np.array(settings.gap_reach) * shot.period
    reach = np.array([max(-early, soonest), late]) / shot.interval
    lags = spacing * np.arange(*np.ceil(reach / spacing).astype(int))
    if not (len(lags) and has_wide_gap(shot, slopes.time)):
        return changes
    k, omega = waves.modes.wavenumbers[:, None].astype(np.float32), waves.axis.omega
    velocity, gap = shot.water.velocity, abs(shot.geometry.offset).min()
    path = velocity * slopes.time
    # The change tapers off about the gap's edge, and ends by the steepest angle that is fitted.
    edge = min(gap / np.hypot(gap, path), STEEPEST / 1.5)
    sines = (k * velocity / abs(omega) / edge).astype(np.float32)
    q = vertical_wavenumber(k, omega.astype(np.complex64), velocity)
    in_gap = slopes.by_response * (phasor(-float(path) * q) * ramp(1.5 - sines) * band)
    return changes + [(in_gap * sines ** (2 * power), lags) for power in range(settings.gap_terms)]


def _whitened(parts: Array, near: Shot, steep: Array, period: float) -> Array:
    """(parts, n, samples) traces, through the filter that flattens the first part's spectrum."""
    parts = parts / (abs(parts[0]).max() or 1)
    length = fft.fast_length(near.samples * 5 // 4)
    balanced = parts[0] * steep * balance(near.with_traces(parts[0]), period)
    response = whitener(balanced.astype(np.float32), period / near.interval, length)
    return fft.irfft(fft.rfft(parts, length) * response, length, keep=near.samples)


def sparse_weights(primaries: Array, period: float) -> Array:
    """The inverse of their local power, by which least squares leaves primaries sparse."""
    power = np.square(primaries, dtype=float)
    power = running_mean(power, 3, 2 * period) + running_mean(power, 3, 20 * period) / 10
    return 1 / (abs(power) + (1e-6 * power.mean() or 1))


def _sparsest(
    target: Array, columns: Array, weights: Array, kinds: Array, shape: Array, period: float
) -> Array:
    """The taps on (n, samples, taps) `columns` that leave the sparsest (n, samples) `target`.

    Each kind of tap has the prior variance, of this `shape`, under which the target is likeliest.
    Neighbouring traces see the same earth, so all together count as one.
    """
    left, prior, taps = target, 1e-3 * shape, np.zeros(len(shape))
    for _ in range(REWEIGHTINGS):
        root = np.sqrt(weights * sparse_weights(left, period) / len(target), dtype=np.float32)
        matrix = (columns * root[..., None]).reshape(-1, len(shape))
        normal, right = (matrix.T @ matrix).astype(float), matrix.T @ (root * target).ravel()
        for _ in range(VARIANCE_STEPS):
            posterior = np.linalg.inv(normal + np.diag(1 / prior))
            taps = posterior @ right
            resolved = np.bincount(kinds, 1 - posterior.diagonal() / prior)
            growth = np.bincount(kinds, taps**2 / prior) / np.maximum(resolved, 1e-12)
            prior = np.maximum(prior * growth[kinds], 1e-12 * shape)
        left = target - columns @ taps.astype(np.float32)
    return taps
