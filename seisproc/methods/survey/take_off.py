"""The source's ghost along a line, which follows the angle at which a wave leaves.

A shot shows only the angle of arrival. The two differ by the wave's slope from shot to shot at
one offset: in wavenumbers, the source's is that slope minus the receiver's. Exchanging the ghost of
the one angle for that of the other makes a shot that can be deghosted on its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Geometry, Water
from seisproc.methods.prepare.arrivals import causal
from seisproc.methods.prepare.ghosts import ghost_factor
from seisproc.methods.prepare.shot import Shot
from seisproc.methods.survey.grid import MapFrame
from seisproc.methods.survey.plan import survey_frame
from seisproc.numerics import fft
from seisproc.numerics.compiled import compiled
from seisproc.numerics.division import wiener_inverse
from seisproc.numerics.extension import extrapolate
from seisproc.numerics.spectrum import FrequencyAxis, phasor
from seisproc.numerics.taper import end_taper, ramp, ramp_between

# The shots used on each side: at the usual 25 m, two wavelengths of 6 Hz.
NEIGHBOURS = 20
# The cosine of a grazing wave is taken as this, since its ghost cancels it altogether.
LEAST_COSINE = 0.4
# The exchange is tapered off as the shots come to alias slopes between these sines in water.
ALIASED = (0.3, 0.6)


@dataclass(frozen=True)
class TakeOff:
    """The exchange for a line whose shots all have the same spread.

    Attributes:
        step: The usual distance in m between shots.
        offsets: The spread's, along the line: rising and evenly spaced, in m.
        depth: The source's, in m.
    """

    frame: MapFrame
    step: float
    offsets: Array
    axis: FrequencyAxis
    depth: float
    water: Water

    @classmethod
    def of(cls, shots: Sequence[Shot], geometry: Geometry, firsts: Geometry) -> Self | None:
        """None unless the shots are close together on one line, and their spread moves with them.

        Args:
            shots, geometry: A few from all over the file; and all of their traces'.
            firsts: The first trace of every shot in the file.
        """
        try:
            frame, spacing = survey_frame(geometry, 1)
        except InputError:
            return None
        shot, steps = shots[0], np.diff(np.sort(frame.stations(firsts)[0][:, 0]))
        step, depth = float(np.median(steps)), float(np.median(geometry.source_depth))
        is_regular = np.mean(abs(steps - step) < step / 4) > 0.75
        if not (depth and is_regular and step < shot.water.velocity * shot.period / ALIASED[1]):
            return None
        along = _offsets(frame, geometry)
        cells = (along - along.min()) / spacing
        count = round(cells.max()) + 1
        if np.mean(abs(cells - np.rint(cells)) < 0.25) < 0.9 or count > 1.5 * max(map(len, shots)):
            return None
        axis = FrequencyAxis(shot.samples, shot.interval, 0, shot.band.top(45), 1.25, 0)
        return cls(frame, step, along.min() + spacing * np.arange(count), axis, depth, shot.water)

    def neighbours(self, firsts: Geometry) -> Array:
        """(shots, lags): which shot lies nearest to each whole number of steps from each."""
        positions = self.frame.stations(firsts)[0][:, 0]
        order = np.argsort(positions)
        wanted = positions[:, None] + self.step * np.arange(-NEIGHBOURS, NEIGHBOURS + 1)
        return order[_nearest(positions[order], wanted)]

    def plane_waves(self, shot: Shot) -> Array:
        """(wavenumbers, frequencies), without the noise that would spread to other shots."""
        offsets = _offsets(self.frame, shot.geometry)
        order = np.argsort(offsets)
        traces = shot.denoised()[0].traces[order[_nearest(offsets[order], self.offsets)]]
        # The spread's ends are continued, since a cut would pass for grazing waves.
        spectra, room = self.axis.forward(traces), self._filters.shape[1] - len(traces)
        beyond = extrapolate(spectra, room // 2)
        before = extrapolate(spectra[::-1], room - room // 2)[::-1]
        return fft.fft(np.concatenate([spectra, beyond, before], dtype=np.complex64), axis=0).copy()

    def change(self, shot: Gather, waves: Sequence[Array | None]) -> Array:
        """What to add to a shot, given its `neighbours`' plane waves. None is a shot like it."""
        if (own := waves[NEIGHBOURS]) is None:
            return np.zeros_like(shot.traces)
        total = np.zeros_like(own)
        for response, other in zip(self._filters, waves, strict=True):
            if other is not None:
                _add_difference(response, other, own, total)
        rows = _nearest(self.offsets, _offsets(self.frame, shot.geometry))
        return causal(self.axis.inverse(fft.ifft(total, axis=0)[rows]), shot.traces)

    @cached_property
    def _filters(self) -> Array:
        """(lags, wavenumbers, frequencies): each neighbour's weight."""
        count, lags = fft.fast_length(len(self.offsets) * 4 // 3), 2 * NEIGHBOURS + 1
        receiver = 2 * np.pi * np.fft.fftfreq(count, self.offsets[1] - self.offsets[0])
        slope = 2 * np.pi * np.fft.fftfreq(fft.fast_length(4 * lags), self.step)[:, None]
        shifts = phasor(-self.step * np.arange(-NEIGHBOURS, NEIGHBOURS + 1)[:, None] * slope.T)
        shifts *= end_taper(lags, NEIGHBOURS / 2, NEIGHBOURS / 2)[:, None] / len(slope)
        nyquist, omega = np.pi / self.step, self.axis.omega.real
        shifts *= ramp(5 * (1 - abs(slope.T) / nyquist))
        band = end_taper(len(omega), 0, len(omega) / 10)
        filters = np.zeros((lags, count, len(omega)), np.complex64)
        for index, k in enumerate(omega[1:] / self.water.velocity, 1):
            sines = (slope - receiver) / k, receiver / k
            true, assumed = (self._ghost(sine, k) for sine in sines)
            # Past its first peak the ghost has notches, which are not divided by.
            damping = LEAST_COSINE * ramp(k * self.depth * 2 / np.pi - 1)
            exchange = (assumed - true) * wiener_inverse(true, damping**2)[0]
            for sine in sines:
                exchange *= ramp_between(abs(sine), 1.2, 1)
            weight = band[index] * ramp_between(nyquist / k, *ALIASED)
            filters[..., index] = weight * shifts @ exchange
        return filters

    def _ghost(self, sines: Array, k: float) -> Array:
        squares = np.minimum(sines**2, 1)
        return ghost_factor(k * np.sqrt(1 - squares + (LEAST_COSINE * squares) ** 2), self.depth)


@compiled
def _add_difference(response: Array, other: Array, own: Array, total: Array) -> None:
    """Differences leave a flat earth exactly as it is."""
    for i in range(len(total)):
        for j in range(total.shape[1]):
            total[i, j] += response[i, j] * (other[i, j] - own[i, j])


def _offsets(frame: MapFrame, geometry: Geometry) -> Array:
    source, receiver = frame.stations(geometry)
    return (receiver - source)[:, 0]


def _nearest(rising: Array, wanted: Array) -> Array:
    return np.rint(np.interp(wanted, rising, np.arange(len(rising)))).astype(int)
