"""Deghosting hydrophones on a slanted or curved cable, by a fit of image sources.

A flat earth's reflections are the field of sources on the vertical below the shot, and each ghost
is that of one more image. So the ghosted field can be fitted at each frequency to the traces where
they are, with no interpolation and no gap to fill, and summed again without its ghosts. Distant
sources off that vertical take up what dip sends back towards the shot.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import blas, lapack

from seisproc.gather import Array, Gather
from seisproc.methods.separation.marine import damping
from seisproc.methods.separation.marine.record import Period, Record
from seisproc.numerics.division import power_of
from seisproc.numerics.smoothing import triangle_mean
from seisproc.numerics.spectrum import phasor

# The fit has no wavenumber axis for waves to come back from, so a short period serves.
PERIOD = Period(1.25, 5.0)
# Sources for each wavelength of moveout across the cable, and a few more for the longest waves.
OVERSAMPLING, SPARE_SOURCES = 1.25, 10
# The sine of the steepest wave that comes back towards the shot.
STEEPEST_RETURN = 0.4
# Frequencies that share one set of sources.
BLOCK = 12
# Below this frequency, in Hz, the signal rises too fast for one block to guide the next.
SETTLED = 10.0
# No source is expected to have less than this share of the mean power.
WEAKEST = 0.02
# Noise is no longer measured once propagating waves use this share of the traces' freedom.
MEASURABLE = 0.6
# The fit absorbs some noise, so what it leaves is taken this many times.
CAUTION = 2.0
LEAST_DAMPING = 1e-7


@dataclass(frozen=True)
class Image:
    """A term of the field: its sign, and the m by which it lengthens each trace's way up."""

    sign: int
    height: Array


@dataclass(frozen=True)
class Sources:
    """Sources at `across` m from the shot and `depth` m, with the `power` expected of each.

    Their `sines`, the mean sine of their waves' angle along the cable, are evenly spaced.
    """

    sines: Array
    across: Array
    depth: Array
    power: Array

    @classmethod
    def spanning(cls, distances: Array, wavelengths: float, earlier: Self | None) -> Self:
        """Enough for a cable this many wavelengths long, as strong as the `earlier` ones were."""
        near, far = distances.min(), distances.max()
        count = int(OVERSAMPLING * wavelengths) + SPARE_SOURCES
        sines = (np.arange(-int(STEEPEST_RETURN * count), count) + 0.5) / count
        # The depth on the vertical from which the far trace is `moveout` m further than the near.
        moveout = abs(sines) * (far - near)
        depth = np.sqrt(((far**2 - near**2 - moveout**2) / (2 * moveout)) ** 2 - near**2)
        returning, remote = sines < 0, 4 * far
        across = np.where(returning, (near + far) / 2 - remote * sines, 0)
        depth = np.where(returning, remote * np.sqrt(1 - sines**2), depth)
        power = np.where(returning, WEAKEST, 1)
        if earlier:
            power = np.interp(sines, earlier.sines, earlier.power)
        return cls(sines, across, depth, power / power.sum())

    def with_power(self, found: Array) -> Self:
        """The same sources, expecting a smoothed form of the power that a fit `found`."""
        power = triangle_mean(found, 10)
        return type(self)(
            self.sines, self.across, self.depth, power / (power.mean() or 1) + WEAKEST
        )


@dataclass(frozen=True)
class ImageFit:
    """The fit on one side of a spread.

    Attributes:
        distances: The traces' distances from the shot, in m.
        spreading: The power of distance by which amplitudes fall: 1 for a point source.
        recorded, wanted: The terms that make up the traces, and those of the result.
    """

    distances: Array
    velocity: float
    spreading: float
    recorded: Sequence[Image]
    wanted: Sequence[Image]

    def apply(self, side: Gather, greatest_gain: float = np.inf) -> tuple[Array, Array]:
        """The wanted field, and what the fit leaves unexplained: each (traces, samples).

        The fit works upwards in frequency. Each block of frequencies tells the next how strong
        the noise is, and which sources are; the latter also resolves aliased dips.
        """
        record = Record.of(side, PERIOD)
        spectra = record.spectra(side.traces).T.astype(complex)
        power = power_of(spectra).mean(axis=1)
        power += 1e-12 * power.max() + np.finfo(float).tiny
        floors = LEAST_DAMPING + 0.25 / greatest_gain**2 + self._swell(record, power)
        wavenumbers = record.axis.omega / self.velocity
        result, residual = np.zeros((2, *spectra.shape), np.complex64)
        sources, noise_share = None, 1e-3
        for first in range(0, len(spectra), BLOCK):
            block = slice(first, first + BLOCK)
            wavelengths = np.ptp(self.distances) * wavenumbers[block][-1].real / (2 * np.pi)
            for _ in range(2 if record.axis.frequencies[first] < SETTLED else 1):
                sources = Sources.spanning(self.distances, wavelengths, sources)
                shares = np.minimum(noise_share * power[block].mean() / power[block], 10)
                result[block], residual[block], found = self._fit_block(
                    spectra[block], wavenumbers[block], sources, shares, floors[block]
                )
                sources = sources.with_power(found)
                if (used := wavelengths / len(self.distances)) < MEASURABLE:
                    noise = power_of(residual[block].astype(complex)).mean() / (1 - used)
                    noise_share = CAUTION * noise / power[block].mean()
        return record.traces(result.T), record.traces(residual.T)

    def _swell(self, record: Record, power: Array) -> Array:
        """The damping of low frequencies that are too strong to be signal."""
        hertz, wavenumbers = record.axis.frequencies, record.omega / self.velocity
        terms = [term.sign * phasor(-np.outer(wavenumbers, term.height)) for term in self.recorded]
        gain = damping.smoothed(power_of(np.sum(terms, axis=0)).mean(axis=1), hertz)
        return damping.noise_damping(damping.smoothed(power, hertz), 0 * power, gain, hertz)

    def _fit_block(
        self, spectra: Array, wavenumbers: Array, sources: Sources, shares: Array, floors: Array
    ) -> tuple[Array, Array, Array]:
        """The wanted spectra, the residual, and each source's power; `shares` are the noise's."""
        ghosted = self._matrices(self.recorded, sources, wavenumbers)
        deghosted = self._matrices(self.wanted, sources, wavenumbers)
        result, residual = np.zeros((2, *spectra.shape), np.complex64)
        found = np.zeros(len(sources.sines))
        for f, (data, matrix, wanted) in enumerate(zip(spectra, ghosted, deghosted, strict=True)):
            gain = np.vdot(matrix, matrix).real / len(data)
            strengths = _damped_fit(matrix, data, shares[f] * gain + floors[f])
            power = power_of(strengths) * sources.power
            found += power / (power.sum() or 1)
            strengths = strengths.astype(np.complex64)
            result[f], residual[f] = wanted @ strengths, data - matrix @ strengths
        return result, residual, found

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
            amplitude = (term.sign * scale / distance**self.spreading).astype(np.float32)
            waves.append(amplitude * phasor(np.complex64(-wavenumbers[0]) * path))
            turns.append(phasor(np.float32(-step) * path))
        for _ in wavenumbers:
            yield sum(waves[1:], waves[0])
            for wave, turn in zip(waves, turns, strict=True):
                wave *= turn


def _damped_fit(matrix: Array, data: Array, weight: float) -> Array:
    """Least squares with `weight` on the solution's energy, by the smaller normal equations."""
    matrix = np.asfortranarray(matrix, complex)
    tall = matrix.shape[0] >= matrix.shape[1]
    normal = blas.zherk(1.0, matrix, trans=2 if tall else 0)
    normal[np.diag_indices_from(normal)] += weight
    if tall:
        return lapack.zposv(normal, (data.conj() @ matrix).conj(), overwrite_a=True)[1]
    return (lapack.zposv(normal, data, overwrite_a=True)[1].conj() @ matrix).conj()
