"""Free-surface multiples of a flat earth, from one gather (Lin (2016), 2.10 and 2.21).

For each plane wave, X = D exp(-iq(zs + zg)) / (W S) is the recorded response of the earth and the
sea surface together. The data without free-surface multiples are D (1 + X + X^2 + ...), where
the term in X^n removes the multiples of order n. The sum of all terms is D / (1 - X).
"""

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather, SourceKind, Water, Wavelet
from seisproc.methods.prepare.arrivals import top_mute
from seisproc.methods.prepare.filled_side import FASTEST_LAYER
from seisproc.methods.prepare.plane_waves import PlaneWaves, decompose
from seisproc.methods.prepare.shot import Shot
from seisproc.methods.subtraction.global_filter import SEARCH_PERIODS, tap_spacing
from seisproc.methods.wavelet.least_energy import Search, fit_inverse_wavelet
from seisproc.methods.wavelet.white_earth import signal_fraction
from seisproc.numerics.division import stable_inverse
from seisproc.numerics.selection import at_most
from seisproc.numerics.taper import end_taper

# Undoing the damping magnifies whatever is not causal, such as the band's edges, so it is mild.
# The series' long tail, which is at wide angles, is given room to travel away instead.
PADDING, DECAY = 1.5, 7.0
# This share of the band, at its top, is faded.
TOP_FADE = 0.05
# No earth reflects more than it receives, so |1 - X|^2 is at least 1/4. Noise knows no such limit.
LEAST_DIVISOR = 0.2
# The wavelet is not divided by below this fraction of its peak.
WATER_LEVEL = 1e-4
# A wavelet whose prediction needs a gain outside this range is not the data's wavelet.
RIGHT_GAIN = (0.75, 1.33)
# The wavelet is fitted to this many traces.
FITTED_TRACES = 60


def predict_multiples(
    gather: Gather,
    wavelet: Wavelet | None = None,
    source: SourceKind = "point",
    water: Water = Water(),
    order: int | None = None,
    top: float | None = None,
    calibrate: bool = False,
) -> Array:
    """The free-surface multiples (n, samples) of a gather; subtract them from its traces.

    Args:
        gather: One deghosted shot (or CMP) with no direct wave; see `mute_direct_wave`.
        wavelet: The source's. None estimates the one that leaves least energy.
        order: The highest order to remove; None removes all. Higher orders are then altered.
        top: The highest frequency in Hz; None takes the top of the gather's band.
        calibrate: Correct a wavelet whose scale or phase does not fit the data, by least energy.
    """
    if not gather.traces[:, gather.times >= 0].any():
        return np.zeros_like(gather.traces)
    gather = Shot.of(gather, water)
    waves = decompose(gather, source, water, top, PADDING, DECAY, clearance=1 + PADDING)
    response = waves.amplitudes * waves.to_reflectivity
    period = waves.band.period
    seabed = float(np.median(np.nan_to_num(gather.water_bottom(source))))
    mute = 1 if source == "plane" else _below_seabed(gather, seabed, period)
    count = response.shape[-1]
    inverse = end_taper(count, 0, TOP_FADE * count)
    if wavelet is not None:
        if source != "plane" and not gather.geometry.receiver_depth.any():
            notes.assume("The receivers are at the sea surface (--receiver-depth).")
        inverse = inverse * _inverse_spectrum(wavelet, waves, response)
        multiples = waves.restore(_multiples(waves.amplitudes, response * inverse, order))
        if _fits(gather.traces, multiples, order):
            return mute * multiples
        if not calibrate:
            notes.warn(
                "The predicted multiples do not fit the data. Check the wavelet's scale, polarity "
                "and timing, the depths and --source, or use --subtract adaptive."
            )
            return mute * multiples
    if not holds_a_multiple(gather, source, water, period):
        notes.warn("Gathers that end before their first multiple is whole were left unchanged.")
        return np.zeros_like(gather.traces)
    if wavelet is None:
        notes.assume("No wavelet was given, so each gather's was estimated by least energy.")
    else:
        notes.warn(
            "The wavelet did not fit the data as given, so it was refitted by least energy. Check "
            "its scale, polarity and timing, or use --subtract direct to keep it."
        )
    x = _least_energy(waves, response * inverse, seabed)
    return mute * waves.restore(_multiples(waves.amplitudes, x, order))


def _multiples(data: Array, x: Array, order: int | None) -> Array:
    """-D (X + X^2 + ...), up to `order` terms."""
    if order is None:
        total = _sum_of_series(x)
        total *= x
        total *= data
        return np.negative(total, out=total)
    total = x = x / np.maximum(abs(x), 1)
    for _ in range(order - 1):
        total = x * (1 + total)
    return -data * total


def _sum_of_series(x: Array) -> Array:
    """1 / (1 - X), kept off its poles."""
    total = 1 - x.conj()
    total *= 1 / np.maximum(np.square(abs(total)), LEAST_DIVISOR)
    return total


def _inverse_spectrum(wavelet: Wavelet, waves: PlaneWaves, response: Array) -> Array:
    """1 / W, faded at frequencies where the data are noise rather than wavelet."""
    spectrum = wavelet.spectrum(waves.axis.omega, waves.axis.interval)
    power = abs(spectrum) ** 2
    if not power.any():
        raise InputError("The wavelet has no energy in the data's band", "Give another wavelet")
    sample = response.reshape(-1, len(power))
    sample = np.square(abs(sample[at_most(FITTED_TRACES, len(sample))]), dtype=float)
    recorded = sample.sum(axis=0) / np.maximum(np.count_nonzero(sample, axis=0), 1)
    signal = signal_fraction(recorded, power)
    return (signal * stable_inverse(spectrum, WATER_LEVEL, order=2)).astype(np.complex64)


def _fits(traces: Array, multiples: Array, order: int | None) -> bool:
    """Whether the prediction is about as strong as what it matches, and is not all the data."""
    rows = at_most(FITTED_TRACES, len(traces))
    data, model = traces[rows].astype(float), multiples[rows].astype(float)
    energy = np.vdot(model, model)
    low, high = RIGHT_GAIN
    # A cut series overstates the higher orders.
    low = low if order is None else low / 3
    return bool(
        low * energy <= np.vdot(data, model) <= high * energy < high * 0.9 * np.vdot(data, data)
    )


def holds_a_multiple(gather: Gather, source: SourceKind, water: Water, period: float) -> bool:
    """Whether the seabed's multiple is recorded. Without it, least energy would fit primaries."""
    crossing = 0 if source == "plane" else abs(gather.geometry.offset).min() / water.velocity
    arrivals = np.hypot(2 * Shot.of(gather, water).water_bottom(source), crossing)
    return bool(np.any(arrivals + period < gather.times[-1]))


def _below_seabed(gather: Gather, seabed: float, period: float) -> Array:
    """Weights (n, samples) that silence what comes sooner than any multiple could."""
    # The seabed's time includes the wavelet's delay, which a multiple has only once.
    apex = max(seabed, 2 * seabed - SEARCH_PERIODS * period) - period
    onsets = np.hypot(max(apex, 0), gather.geometry.offset / FASTEST_LAYER)
    return top_mute(gather.times, onsets, period)


def _least_energy(waves: PlaneWaves, shape: Array, seabed: float) -> Array:
    """X, as `shape` times the filter that leaves least energy in the gather."""
    gather, band, data = waves.gather, waves.band, waves.amplitudes
    rows = at_most(FITTED_TRACES, len(gather))
    shape = shape / (abs(shape).max() or 1)

    def predict(inverse: Array | None) -> tuple[Array | float, Array]:
        if inverse is None:
            return 0.0, waves.restore(-data * shape, rows)
        total = _sum_of_series(shape * inverse)
        multiples = -data * shape * inverse * total
        return waves.restore(multiples, rows), waves.restore(multiples * total, rows)

    spacing = tap_spacing(band, gather.interval)
    search = Search(waves.axis.omega, gather.interval, band.period, seabed, spacing)
    return shape * fit_inverse_wavelet(gather.traces[rows], predict, search)
