"""Ground roll that returns from scatterers beside the line.

Its apex is as flat as a reflection, so no filter on slowness can take it. But in a known soil it
has a known shape: the wave from the source to the scatterer, times that of a force there (the Born
approximation). Scatterers are found by migrating what the fit has left, then fitted together.
"""

import numpy as np
from scipy import ndimage

from seisproc.gather import Array
from seisproc.methods.ground_roll.window import Ground, Window
from seisproc.numerics import fft
from seisproc.numerics.division import power_of
from seisproc.numerics.linear import read_linear
from seisproc.numerics.smoothing import triangle_mean
from seisproc.numerics.wavenumber import OffsetTransform


class _Scattering:
    """The waves of scatterers at sites (x, y), in m along and beside the line from the source."""

    def __init__(self, window: Window, ground: Ground, force: Array) -> None:
        spread, self.window = window.spread, window
        self.reach = min(spread.velocity * window.times[-1], abs(window.offsets).max())
        self.step = spread.wavelength / 16
        distances = np.arange(0, 2 * self.reach + abs(window.offsets).max(), self.step)
        waves = window.plane_waves(ground.layers)
        self.green = np.array(
            [
                OffsetTransform(window.wavenumbers, distances, "odd" if n else "even").inverse(w)
                for n, w in enumerate(waves)
            ]
        )
        # A scatterer has a size, so its field has no singularity.
        self.green /= abs(self.green[0, 16]).max()
        self.green[:, :8] = self.green[:, 8:9]
        self.force, self.filters = force / abs(force).max(), window.filters(ground)
        # Each one's strength is a complex parabola in frequency.
        f = window.axis.frequencies * spread.period - 1
        self.shapes = np.array([z * f**n for n in range(3) for z in (1, 1j)], np.complex64)

    def spectra(self, site: Array) -> Array:
        along, radial = self.window.offsets - site[0], self.window.radial
        distance = np.hypot(along, site[1]) + 1e-9
        cosine = np.where(radial, along / distance, 1).astype(np.float32)[:, None]
        incident = self.force * read_linear(self.green, 0, np.hypot(site[:1], site[1]) / self.step)
        outgoing = read_linear(self.green, radial.astype(int), distance / self.step)
        return incident * outgoing * cosine * self.filters

    def likeliest(self, weighted: Array, weights: Array, count: int) -> Array:
        """The sites (count, 2) whose waves match the `weighted` series best."""
        window, step = self.window, self.window.spread.wavelength / 2
        rows = np.flatnonzero(~window.radial & (abs(window.offsets) <= self.reach))
        rows = rows[:: len(rows) // 100 + 1]
        # Absorption leaves far scatterers only the lower frequencies.
        band = slice(*np.searchsorted(window.axis.frequencies * window.spread.period, [0.3, 1.3]))
        left = fft.rfft((weights * weighted)[rows], window.length, keep=len(window.shift))
        left = (left * (window.shift * self.filters[rows]).conj())[:, band]
        beside = self.reach / 2 if window.spread.source == "point" else step / 2
        x, y = np.mgrid[-self.reach : self.reach : step, 0:beside:step]
        green = np.ascontiguousarray(self.green[0][:, band].conj())
        incident = self.force[band].conj() * green[np.rint(np.hypot(x, y) / self.step).astype(int)]
        energy = (power_of(incident) @ power_of(green[::16]).T).reshape(x.size, -1)
        image, norm = np.zeros(incident.shape, np.complex64), np.zeros(x.shape)
        for row, spectrum in zip(rows, left, strict=True):
            distance = np.hypot(x - window.offsets[row], y)
            index = np.rint(distance / self.step).astype(int)
            image += green[index] * spectrum
            arrival = np.searchsorted(
                window.times, (distance + np.hypot(x, y)) / window.spread.slowest
            )
            size = energy[np.arange(x.size), index.ravel() // 16].reshape(x.shape)
            norm += (
                size
                * np.maximum.accumulate(weights[row])[arrival.clip(max=weights.shape[1] - 1)] ** 2
            )
        match = power_of(np.sum(image * incident, axis=2)) / (norm + 1e-30)
        match *= match == ndimage.maximum_filter(match, 5)
        best = np.argsort(-match.ravel())[:count]
        return np.column_stack([x.flat[best], y.flat[best] + step / 4])


def model_side_scatter(
    window: Window, ground: Ground, force: Array, left: Array
) -> tuple[Array, int]:
    """The spectra of the scatterers that stand out of the series `left`, and their number."""
    scattering, settings = _Scattering(window, ground, force), window.spread.settings
    sites: list[Array] = []
    waves: list[Array] = []
    for _ in range(settings.scatterers[0]):
        weights, known = window.weights(left), len(sites)
        for site in scattering.likeliest(weights * left, weights, settings.scatterers[1]):
            site, wave = _fit(scattering, site, left, weights, 4)
            if _stands_out(window, weights * (series := window.series(wave)), weights * left):
                sites, waves, left = [*sites, site], [*waves, wave], left - series
        if len(sites) == known:
            break
        weights = window.weights(left)
        for n, site in enumerate(sites):
            left = left + window.series(waves[n])
            sites[n], waves[n] = _fit(scattering, site, left, weights, 1)
            left = left - window.series(waves[n])
    return sum(waves, np.zeros_like(window.spectra)), len(sites)


def _fit(
    scattering: _Scattering, site: Array, left: Array, weights: Array, steps: int
) -> tuple[Array, Array]:
    """One scatterer's site after Gauss-Newton steps, and its spectra."""
    window, step = scattering.window, scattering.step

    def solve(spectra: Array) -> Array:
        columns = (window.series(spectra) * weights).reshape(len(spectra), -1).astype(float)
        return np.linalg.lstsq(columns @ columns.T, columns @ (weights * left).ravel(), 1e-10)[0]

    for remaining in range(steps, -1, -1):
        unit = scattering.spectra(site)
        basis = unit * scattering.shapes[:, None]
        strength = (solve(basis) @ scattering.shapes).astype(np.complex64)
        if remaining:
            size = abs(strength).max() + 1e-30
            moved = [
                (scattering.spectra(site + step * way) - unit) * (strength / size)
                for way in np.eye(2)
            ]
            site = site + step * np.clip(solve(np.array([*moved, *basis]))[:2] / size, -8, 8)
    return site, unit * strength


def _stands_out(window: Window, model: Array, data: Array) -> bool:
    """Whether the model explains a good part of the data where it lies, flanks and apex alike."""
    where = np.sqrt(triangle_mean(model**2, 2 * window.spread.period / window.interval).clip(0))
    where = np.maximum(where - 0.1 * where.max(), 0)
    before, after = (np.sum(where * values**2) for values in (data, data - model))
    return bool(after < (1 - window.spread.settings.scatterer_fraction) * before)
