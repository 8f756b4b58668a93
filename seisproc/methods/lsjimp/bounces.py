"""Peglegs summed over their bounce points, with each leg taken from the CMP where it reflects.

Rays follow one smooth generator, and read the target under the CMP itself. This sum makes every
reflection a generator, however curved or broken, at the price of the pulse coming twice.
"""

from collections.abc import Iterable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seisproc.gather import Array, Gather
from seisproc.methods.cmp.moveout import read_at, uncrossed
from seisproc.methods.lsjimp.fitting import JointFit
from seisproc.numerics import fft
from seisproc.numerics.compiled import compiled
from seisproc.numerics.division import power_of
from seisproc.numerics.envelope import peak_between
from seisproc.numerics.linear import interp_rows, linear_weights
from seisproc.numerics.smoothing import running_mean, triangle_mean
from seisproc.numerics.taper import end_taper, ramp

# Bounces are half a wavelength apart, and reach this many wavelengths past source and receiver.
APERTURE = 12
# The legs have this many samples to a period; the sections that they are read from, twice as many.
SAMPLES_PER_PERIOD = 4.5
# The most offsets in a section, and the steepest dip along the line, in s/m.
MOST_OFFSETS, STEEPEST = 64, 4e-4
# About the length of the filter that undoes the pulse.
FILTER_PERIODS = 6


def sum_over_bounces(fit: JointFit, neighbours: Iterable[Gather]) -> Array:
    """(traces, samples) for the fit's data.

    `neighbours` are CMPs along its spread. Beyond the last, the earth is taken to be level.
    """
    space, gather = fit.space, fit.space.gather
    every = max(int(space.stride / SAMPLES_PER_PERIOD), 1)
    interval, times = every * gather.interval, gather.times[space.first :: every]
    spacing = space.period * float(fit.picks.velocity(fit.top)) / 2
    tau = times[0] + interval / 2 * np.arange(2 * len(times))
    offsets = np.linspace(0, space.reach, min(len(gather), MOST_OFFSETS))
    positions, sections = _sections(fit, neighbours, offsets, tau)
    shifts = _shifts(sections, STEEPEST * np.diff(positions) / (interval / 2))
    curves = uncrossed(fit.picks.velocity.arrivals(tau, offsets))
    flattened = interp_rows(times, curves, np.arange(len(tau))).astype(np.float32)

    length, beyond = fft.fast_length(2 * len(times)), 2 * APERTURE * spacing
    spectra = np.zeros((len(gather), length // 2 + 1), np.complex64)
    for row, x in enumerate(abs(fit.spread.offsets)):
        out, centre = np.arange(-beyond, x + beyond, spacing), fit.spread.midpoints[row].real
        midpoints, spans = centre + np.append(out - x, out) / 2, abs(np.append(out, x - out))
        legs = np.zeros((len(spans), len(times)), np.float32)
        places = np.interp(midpoints, positions, np.arange(len(positions)))
        _read_legs(sections, shifts, flattened, places, spans / offsets[1], legs)
        taper = ramp(2 + 2 * np.minimum(out, x - out) / beyond)
        spectra[row] = taper @ np.multiply(*np.split(fft.rfft(legs, length), 2))
    sums = Gather(fft.irfft(spectra, length) * spacing, interval, gather.geometry, 2 * times[0])
    return read_at(sums, np.broadcast_to(gather.times, gather.traces.shape))


def surface_spectra(fit: JointFit, sums: Array) -> Array:
    """The cross-spectrum of the data and their `sums`, and the power of those. CMPs' add up."""
    # Weak and strong parts count alike, in both: a gain would make the late sums far too strong.
    power = np.sqrt(fit.broad_power(fit.data) * fit.broad_power(sums))
    taper = fit.recorded * end_taper(sums.shape[1], 0, 3 * fit.space.stride)
    weights = taper / np.sqrt(power + 0.01 * power.mean() + 1e-30)
    length = fft.fast_length(2 * sums.shape[1])
    data, model = (fft.rfft(v * weights, length) for v in (fit.data, sums))
    # The filter is one over the pulse, so it follows the data's units.
    own = power_of(model).sum(axis=0, dtype=float) * fit.scale
    return np.array([np.sum(data * model.conj(), axis=0), own])


def without_pulse(fit: JointFit, sums: Array, spectra: Array) -> Array:
    """The sums as multiples of the fit's data, by the filter that these `surface_spectra` give.

    It undoes the source's pulse, with its bubble and both ghosts, and reflects at the sea surface.
    """
    length, interval = fft.fast_length(2 * sums.shape[1]), fit.space.gather.interval
    # One longer than the water layer's period would turn multiples back into their primaries.
    duration = min(FILTER_PERIODS * fit.space.period, max(fit.top, 3 * fit.space.period))
    cross, power = triangle_mean(spectra, length * interval / duration)
    response = float(fit.scale) * cross / (power.real + 1e-4 * power.real.max() + 1e-300)
    filtered = fft.rfft(sums, length) * response.astype(np.complex64)
    return fft.irfft(filtered, length, keep=sums.shape[1])


def _sections(
    fit: JointFit, neighbours: Iterable[Gather], offsets: Array, tau: Array
) -> tuple[Array, Array]:
    """Rising positions along the spread, and (CMPs, offsets, times) after NMO."""
    own = fit.space.gather
    others = (gather.with_traces(gather.traces / fit.scale) for gather in neighbours)
    gathers = [gather[gather.geometry.live] for gather in (own, *others)]
    gathers = [g for g in gathers if 4 * len(g) > len(gathers[0])]  # Thin ones are aliased.
    centres = np.array([g.geometry.midpoint.mean(axis=0) @ [1, 1j] for g in gathers])
    along = ((centres - centres[0]) / fit.spread.bearing).real
    positions, chosen = np.unique(along.round(), return_index=True)
    sections = []
    for gather in (gathers[i] for i in chosen):
        distances, rows = np.unique(abs(gather.geometry.offset), return_index=True)
        flat = read_at(gather[rows], fit.picks.velocity.arrivals(tau, distances))
        sections.append(linear_weights(offsets, distances) @ flat)
    # The last comes twice, so that it can be read between two.
    return positions, np.array([*sections, sections[-1]])


def _shifts(sections: Array, most: Array) -> Array:
    """How many samples later the strongest events are in the next section, up to `most`."""
    shifts, (_, offsets, samples) = np.zeros_like(sections), sections.shape
    block = round(2 * SAMPLES_PER_PERIOD)
    for i, limit in enumerate(most):
        count = int(limit / 2) + 1
        padded = np.pad(sections[i : i + 2, ::2], [(0, 0), (0, 0), (count, count + block)])
        here, there = sliding_window_view(padded, -(-samples // block) * block, axis=2)
        # Each lag moves both sections. Products are summed over a period, and then smoothed.
        pair = here[:, 2 * count :: -1], there[:, : 2 * count + 1]
        match = np.einsum("xltb,xltb->xtl", *(v.reshape(*v.shape[:2], -1, block) for v in pair))
        likelihood = np.exp(-(np.linspace(-1, 1, 2 * count + 1, dtype=np.float32) ** 2) / 2)
        match = triangle_mean(match, 5, 5, 1) * likelihood
        best = 2 * (peak_between(match, match.argmax(axis=-1)) - count)
        best = running_mean(best.repeat(block, axis=1), 2 * block).repeat(2, axis=0)
        shifts[i] = best[:offsets, :samples]
    return shifts


@compiled
def _read_legs(
    sections: Array, shifts: Array, flattened: Array, places: Array, nodes: Array, legs: Array
) -> None:
    """Traces at fractional numbers of section and offset: along the dips, and without NMO.

    The sections are oversampled, so one linear blend serves for place, offset and time.
    """
    one, last = np.float32(1), np.float32(sections.shape[2] - 2)
    for leg in range(len(legs)):
        if nodes[leg] > len(flattened) - 1:
            continue
        cmp, near = int(places[leg]), min(int(nodes[leg]), len(flattened) - 2)
        next_, far = np.float32(places[leg] - cmp), np.float32(nodes[leg] - near)
        for i in range(legs.shape[1]):
            at = flattened[near, i] + far * (flattened[near + 1, i] - flattened[near, i])
            shift = shifts[cmp, near, int(at)]
            for side, weight in ((0, one - next_), (1, next_)):
                there = at + shift * (np.float32(side) - next_)
                if 0 < there < last:
                    pair, k = sections[cmp + side], int(there)
                    early = pair[near, k] + far * (pair[near + 1, k] - pair[near, k])
                    late = pair[near, k + 1] + far * (pair[near + 1, k + 1] - pair[near, k + 1])
                    legs[leg, i] += weight * (early + (there - np.float32(k)) * (late - early))
