"""Moving the receiver's ghost to where a flat sea over a level cable would have put it.

Waves, and depths that the headers miss, delay the ghost by a time that varies along the cable and
with time. To first order that adds the delay times the ghost's derivative, which scatters energy
into the notches and to grazing and slower waves, where a flat sea leaves none. So the delay is the
one that leaves the least energy once the flat sea's ghost is divided out.
"""

from functools import partial

import numpy as np
from scipy import ndimage
from scipy.sparse.linalg import LinearOperator, cg

from seisproc.gather import Array
from seisproc.methods.deghosting.record import FITTED, Record
from seisproc.methods.deghosting.settings import DeghostSettings
from seisproc.methods.prepare.filled_side import interpolate
from seisproc.methods.prepare.shot import Shot
from seisproc.methods.prepare.spread import live_sides
from seisproc.numerics import fft
from seisproc.numerics.division import power_of
from seisproc.numerics.linear import linear_weights
from seisproc.numerics.smoothing import running_mean, triangle_mean
from seisproc.numerics.taper import end_taper, ramp

# The fit is linearised this many times, with this many conjugate gradients each.
PASSES, ITERATIONS = 2, 8


def under_flat_sea(shot: Shot, settings: DeghostSettings) -> tuple[Shot, float]:
    """One level cable's pressure as under a flat sea, and the RMS delay in s that was undone."""
    traces, record, greatest = shot.traces.copy(), Record.of(shot, FITTED), 0.0
    for rows in live_sides(shot):
        rows = rows[np.argsort(abs(shot.geometry.offset[rows]))]
        x = abs(shot.geometry.offset[rows])
        nearest = np.rint((x - x[0]) / shot.spacing).astype(int)
        even = x[0] + shot.spacing * np.arange(nearest[-1] + 1)
        if np.ptp(x) < 3 * settings.sea_length or len(even) > 2 * len(x):
            continue
        spectra = record.spectra(traces[rows])
        regular = record.traces(interpolate(spectra, record.axis, x, even, shot.spacing, shot))
        scale = abs(regular).max()
        change, delay = _fit(regular / scale, shot, settings)
        traces[rows] += scale * change[nearest]
        greatest = max(greatest, delay)
    return shot.with_traces(traces), greatest


def _fit(traces: Array, shot: Shot, settings: DeghostSettings) -> tuple[Array, float]:
    """What to add to evenly spaced traces of unit peak, and their ghost's RMS delay in s."""
    period, (count, samples) = shot.period / shot.interval, traces.shape
    omega, echo, slow = _waves(shot, traces.shape, settings)
    gain = power_of(1 - echo) + settings.notch_power
    to_ghost, taper = -echo * (1 - echo).conj() / gain, end_taper(count, 6, 6)[:, None]
    taper = taper * end_taper(samples, 0, 2 * period)
    whiten = partial(_filtered, gain**-0.5)
    power = triangle_mean(
        whiten(taper * traces) ** 2, 2 * settings.sea_length / shot.spacing, 16 * period
    )
    power = ndimage.maximum_filter1d(power, int(8 * period) + 1) + 1e-6 * power.mean()
    # A second of trace holds only twice the bandwidth in independent samples.
    weights = 2 * shot.band.width * shot.interval / power

    # The delay is `along @ model @ in_time`, and the model has unit prior variance.
    nodes = np.linspace(0, samples - 1, 2 + int(samples * shot.interval / settings.sea_time))
    in_time = linear_weights(np.arange(samples), nodes).T
    short, long = (
        ndimage.gaussian_filter1d(np.eye(count, dtype="f4"), width)
        for width in (0.7, settings.sea_length / shot.spacing)
    )
    along = (short - long) * np.float32(2 * settings.sea_height / shot.water.velocity)
    model, flat = np.zeros((count, len(nodes)), np.float32), traces

    def gradient(slope: Array, residual: Array) -> Array:
        return along.T @ (slope * taper * whiten(weights * whiten(taper * residual))) @ in_time.T

    def normal(slope: Array, step: Array) -> Array:
        return gradient(slope, slope * (along @ step.reshape(model.shape) @ in_time)).ravel() + step

    for _ in range(PASSES):
        ghost, slope = (_filtered(to_ghost * factor, flat) for factor in (1, 1j * omega))
        # A damped inverse has precursors, but there is no ghost where nothing was recorded.
        heard, own = (running_mean(each**2, 2 * period).clip(0) for each in (flat, ghost))
        present = np.minimum(10 * heard / (own + 1e-20), 1)
        ghost, slope = ghost * present, slope * present
        operator = LinearOperator((model.size,) * 2, partial(normal, slope), dtype=np.float32)
        step = cg(operator, -(gradient(slope, flat) + model).ravel(), maxiter=ITERATIONS)[0]
        model += step.reshape(model.shape)
        delays, (rows, times) = along @ model @ in_time, np.indices(traces.shape)
        delayed = ndimage.map_coordinates(
            ghost, [rows, times - delays / shot.interval], mode="mirror"
        )
        flat = traces + ghost - delayed
    # Aliasing or a wrong depth also yields a delay, but that one adds slow waves: it removes none.
    before, after = (np.sum(weights * _filtered(slow, taper * x) ** 2) for x in (traces, flat))
    if after >= settings.calmed * before:
        return np.zeros_like(traces), 0.0
    return flat - traces, float(np.sqrt(np.average(delays**2, weights=weights * slope**2)))


def _waves(shot: Shot, shape: tuple[int, ...], settings: DeghostSettings) -> list[Array]:
    """(frequencies, wavenumbers): omega, a flat sea's echo, and 1 where waves are too slow."""
    count, length = (fft.fast_length(int(1.2 * size)) for size in shape)
    hertz = np.fft.rfftfreq(length, shot.interval)
    omega = 2 * np.pi * hertz[hertz <= shot.band.top(45), None]
    grazing, nyquist = omega / shot.water.velocity, np.pi / shot.spacing
    # Aliases are taken for outgoing waves.
    lowest = np.minimum(grazing / 2, settings.greatest_shift * nyquist) - nyquist
    k = lowest + (-2 * nyquist * np.fft.fftfreq(count) - lowest) % (2 * nyquist)
    q = np.sqrt(np.maximum(grazing**2 - k**2, 0))
    echo = np.exp(-2j * q * shot.geometry.receiver_depth.mean())
    # Swell, not the ghost, rules below half the dominant frequency.
    slow = ramp((abs(k) - grazing) * settings.sea_length / np.pi - 1)
    slow *= ramp(omega * shot.period / np.pi - 1)
    return [omega.astype("f4"), echo.astype("c8"), slow]


def _filtered(response: Array, traces: Array) -> Array:
    """Traces through an f-k filter on the axes of `_waves`. A real one is its own adjoint."""
    count, samples = traces.shape
    length = fft.fast_length(int(1.2 * samples))
    waves = fft.fft(fft.rfft(traces, length, keep=len(response)).T, response.shape[1])
    return fft.irfft(fft.ifft(waves * response, keep=count).T, length, keep=samples)
