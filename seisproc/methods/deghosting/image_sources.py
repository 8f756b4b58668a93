"""Deghosting hydrophones on a slanted or curved cable, by a fit of image sources.

A flat earth's reflections are the field of sources on the vertical below the shot, and each ghost
is that of one more image. So the ghosted field can be fitted at each frequency to the traces where
they are, with no interpolation and no gap to fill, and summed again without its ghosts.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.linalg import blas, lapack

from seisproc import notes
from seisproc.gather import Array, Gather, SourceShape, Water
from seisproc.methods.deghosting.cable import is_split
from seisproc.methods.deghosting.record import FITTED, Record
from seisproc.methods.deghosting.settings import DeghostSettings
from seisproc.methods.deghosting.synthesis import noise_damping, where_trusted
from seisproc.methods.prepare.band import LOWEST_SIGNAL, smoothed
from seisproc.methods.prepare.shot import Shot
from seisproc.numerics.division import power_of
from seisproc.numerics.smoothing import triangle_mean
from seisproc.numerics.spectrum import phasor
from seisproc.numerics.taper import ramp_between

# Frequencies that use one set of sources.
BLOCK = 14
# The least damping, as a fraction of the ghosts' gain, that covers single precision's rounding.
ROUNDING = 2e-5


@dataclass(frozen=True)
class Image:
    """A term of the field: its size, and the m by which it lengthens each trace's way up."""

    size: float
    height: Array


@dataclass(frozen=True)
class Sources:
    """Sources at `across` m from the shot and `depth` m, with the `power` expected of each.

    Distant ones off the vertical take up what dip sends back towards the shot. Their `sines`, the
    mean sine of their waves' angle along the cable, are evenly spaced.
    """

    sines: Array
    across: Array
    depth: Array
    power: Array

    @classmethod
    def spanning(
        cls, distances: Array, wavelengths: float, earlier: Self | None, settings: DeghostSettings
    ) -> Self:
        """Enough for a cable this many wavelengths long, as strong as the `earlier` ones were."""
        near, far = distances.min(), distances.max()
        count = int(settings.oversampling * wavelengths) + settings.spare_sources
        sines = (np.arange(-int(settings.steepest_return * count), count) + 0.5) / count
        # The depth on the vertical from which the far trace is `moveout` m further than the near.
        moveout = abs(sines) * (far - near)
        depth = np.sqrt(((far**2 - near**2 - moveout**2) / (2 * moveout)) ** 2 - near**2)
        returning, remote = sines < 0, 4 * far
        across = np.where(returning, (near + far) / 2 - remote * sines, 0)
        depth = np.where(returning, remote * np.sqrt(1 - sines**2), depth)
        power = np.where(returning, settings.weakest_source, 1)
        if earlier:
            power = np.interp(sines, earlier.sines, earlier.power)
        return cls(sines, across, depth, power / power.sum())


def fit_images(
    pressure: Gather,
    recorded: Sequence[Image],
    wanted: Sequence[Image],
    source: SourceShape,
    water: Water,
    settings: DeghostSettings,
    least_damping: float = 0.0,
) -> Array:
    """The `wanted` terms of a field that is the sum of the `recorded` ones, each side on its own.

    What the fit cannot explain is left in the traces as it was.
    """
    offsets, spreading = pressure.geometry.offset, 1.0 if source == "point" else 0.5
    result, unexplained = np.empty_like(pressure.traces), 0.0
    for rows in (offsets < 0, offsets >= 0) if is_split(offsets) else (slice(None),):
        terms = ([Image(t.size, t.height[rows]) for t in each] for each in (recorded, wanted))
        fit = ImageFit(abs(offsets[rows]), water, spreading, settings, *terms)
        fitted, residual = fit.apply(pressure[rows], least_damping)
        result[rows] = fitted + residual
        unexplained += np.sum(np.square(residual, dtype=float))
    fraction = unexplained / (np.sum(np.square(pressure.traces, dtype=float)) or 1)
    notes.record(unexplained_share=fraction)
    if fraction > settings.poor_fit:
        notes.warn(
            "Much of the energy does not fit ghosted reflections, and was left as it was. "
            "Check the depths, and remove strong noise first."
        )
    descent = np.max(recorded[0].height - wanted[0].height, initial=0)
    return Shot.of(pressure).after_first_breaks(result, descent / water.velocity)


@dataclass(frozen=True)
class ImageFit:
    """The fit on one side of a spread.

    Attributes:
        distances: The traces' distances from the shot, in m.
        spreading: The power of distance by which amplitudes fall: 1 for a point source.
        recorded, wanted: The terms that make up the traces, and those of the result.
    """

    distances: Array
    water: Water
    spreading: float
    settings: DeghostSettings
    recorded: Sequence[Image]
    wanted: Sequence[Image]

    def apply(self, side: Gather, least_damping: float = 0.0) -> tuple[Array, Array]:
        """The wanted field, and what the fit leaves of the live traces: each (traces, samples).

        The fit works upwards in frequency. Each block of frequencies tells the next how strong
        the noise is, and which sources are; the latter also resolves aliased dips.
        """
        settings, live, size = self.settings, side.geometry.live, abs(side.traces).max() or 1
        if not live.any():
            return 0 * side.traces, 0 * side.traces
        record = Record.of(side[live], FITTED)
        spectra = np.ascontiguousarray(record.spectra(side.traces[live] / size).T)
        power = power_of(spectra).mean(axis=1, dtype=float)
        power += 1e-12 * power.max() + np.finfo(float).tiny
        hertz, wavenumbers = record.axis.frequencies, record.axis.omega / self.water.velocity
        # The ghosts' power gain at normal incidence, in the mean along the cable.
        vertical = [t.size * phasor(-np.outer(wavenumbers, t.height)) for t in self.recorded]
        gain = smoothed(power_of(np.sum(vertical, axis=0)).mean(axis=1), hertz)
        floors = noise_damping(smoothed(power, hertz), 0 * power, gain, hertz, settings)
        floors += settings.least_damping + least_damping
        # The source's notches take the signal from every trace, and leave the noise.
        notches = np.maximum(np.maximum.accumulate(gain) / (2 * gain), 1)

        fields = np.zeros((3, len(spectra), len(side)), np.complex64)
        sources, noise_fraction = None, 1e-3
        for first in range(0, len(spectra), BLOCK):
            block = slice(first, first + BLOCK)
            wavelengths = np.ptp(self.distances) * wavenumbers[block][-1].real / (2 * np.pi)
            # Up to there the signal rises too fast for one block to guide the next.
            for _ in range(2 if hertz[first] < LOWEST_SIGNAL else 1):
                sources = Sources.spanning(self.distances, wavelengths, sources, settings)
                fractions = noise_fraction * power[block].mean() / power[block] * notches[block]
                dampings = np.column_stack([fractions.clip(ROUNDING, 10), floors[block]])
                fields[:, block], found = self._fit_block(
                    spectra[block], live, wavenumbers[block], sources, dampings
                )
                found = triangle_mean(found, 10) / (found.mean() or 1)
                sources = replace(sources, power=found + settings.weakest_source)
                if (used := wavelengths / live.sum()) < settings.measurable:
                    noise = power_of(fields[2, block][:, live]).mean(dtype=float) / (1 - used)
                    noise_fraction = settings.caution * noise / power[block].mean()
        gentle, grazing, residual = size * record.traces(fields.swapaxes(1, 2))
        return gentle + grazing * where_trusted(side, self.water, self.settings), residual

    def _fit_block(
        self, spectra: Array, live: Array, wavenumbers: Array, sources: Sources, dampings: Array
    ) -> tuple[Array, Array]:
        """Spectra of the gentle waves, the grazing ones and the residual; and the sources' power.

        Each frequency's `dampings` are the noise's fraction of the data, and a floor.
        """
        ghosted = self._matrices(self.recorded, sources, wavenumbers)
        deghosted = self._matrices(self.wanted, sources, wavenumbers)
        grazing = ramp_between(sources.sines, self.settings.grazing, 1)
        fields = np.zeros((3, len(spectra), len(live)), np.complex64)
        found = np.zeros(len(sources.sines))
        for f, (data, (fraction, floor)) in enumerate(zip(spectra, dampings, strict=True)):
            matrix, wanted = next(ghosted)[live], next(deghosted)
            gain = np.vdot(matrix, matrix).real / len(data)
            strengths = _damped_fit(matrix, data, fraction * gain + floor)
            power = power_of(strengths) * sources.power
            found += power / (power.sum() or 1)
            fields[:2, f] = [wanted @ (strengths * part) for part in (1 - grazing, grazing)]
            fields[2, f, live] = data - matrix @ strengths
        return fields, found

    def _matrices(
        self, terms: Sequence[Image], sources: Sources, wavenumbers: Array
    ) -> Iterator[Array]:
        """The (traces, sources) matrix of a sum of images, at each of evenly spaced wavenumbers."""
        apart = (self.distances[:, None] - sources.across) ** 2
        plain = np.sqrt(apart + sources.depth**2)
        scale = np.sqrt(sources.power / np.mean(plain ** (-2 * self.spreading), axis=0))
        step = np.ptp(wavenumbers.real) / max(len(wavenumbers) - 1, 1)
        waves, turns = [], []
        for term in terms:
            distance = np.sqrt(apart + (sources.depth + term.height[:, None]) ** 2)
            path = (distance - plain.min(axis=0)).astype(np.float32)
            amplitude = (term.size * scale / distance**self.spreading).astype(np.float32)
            waves.append(amplitude * phasor(np.complex64(-wavenumbers[0]) * path))
            turns.append(phasor(np.float32(-step) * path))
        for _ in wavenumbers:
            yield sum(waves[1:], waves[0])
            for wave, turn in zip(waves, turns, strict=True):
                wave *= turn


def _damped_fit(matrix: Array, data: Array, weight: float) -> Array:
    """Least squares with `weight` on the solution's energy, by the smaller normal equations."""
    tall = matrix.shape[0] >= matrix.shape[1]
    # The transpose is in LAPACK's order, and gives the conjugate equations.
    normal = blas.cherk(1.0, matrix.T, trans=0 if tall else 2, lower=True)
    normal.T.flat[:: len(normal) + 1] += weight
    right = data.conj() @ matrix if tall else data.conj()
    _, solution, failed = lapack.cposv(normal, right, lower=True, overwrite_a=True)
    if failed and weight < abs(matrix).sum() ** 2:  # Rounding outweighed the damping.
        return _damped_fit(matrix, data, 10 * weight)
    return (solution if tall else solution @ matrix).conj()
