"""A spread to plane waves of constant slowness, and a prediction back to the spread."""

import numpy as np

from seisproc import notes
from seisproc.gather import Array, Gather, SourceKind, Water
from seisproc.methods.internal.settings import InternalSettings
from seisproc.methods.prepare.band import Band
from seisproc.methods.prepare.plane_waves import decompose
from seisproc.methods.prepare.shot import Shot
from seisproc.numerics.slowness import to_slowness, to_wavenumber
from seisproc.numerics.taper import ramp, ramp_between


class SlantStack:
    """One gather's transform. Rows run through `sines`, for each side of the spread in turn."""

    def __init__(
        self,
        gather: Gather,
        source: SourceKind,
        water: Water,
        top: float,
        band: Band,
        settings: InternalSettings,
    ) -> None:
        self.settings, widest_sine = settings, settings.grazing[1]
        distances = abs(gather.geometry.offset)
        far = max(distances.max(), 1.0)
        weights = ramp((1.02 - distances / far) / settings.far_taper)
        tapered = gather.with_traces(gather.traces * weights[:, None])
        # Undamped, because a slowness is a real ratio of wavenumber to frequency.
        self.waves = decompose(tapered, source, water, top, decay=0.0, extrapolated=False)
        assert self.waves.modes is not None
        self.modes, self.omega = self.waves.modes, self.waves.axis.omega.real

        # Over two slownesses to each cycle at the far offset, wherever the data have energy.
        cycles = min(band.top(decibels=25), top) * far * widest_sine / water.velocity
        self.sines = np.linspace(0, widest_sine, max(round(2.4 * cycles), 32))
        self.slowness = self.sines / water.velocity
        vertical = np.outer(np.sqrt(1 - self.sines**2), np.maximum(self.omega, self.omega[1]))
        self.obliquity = (1j * vertical / (2 * np.pi * water.velocity)).astype(np.complex64)

        # No ray is wider than the straight one through water, plus part of its Fresnel zone.
        times = np.maximum(gather.times, band.period)
        widest = distances[:, None] / (water.velocity * times) + 0.3 * np.sqrt(band.period / times)
        self.reached = ramp_between(widest, *settings.wide)
        onset = Shot.of(gather, water).first_arrival
        # A multiple follows the seabed by two epsilons, so what lies on the seabed is error.
        self.begun = ramp((gather.times - onset) / band.period - 1)
        _warn_if_short(far / water.velocity, onset, band.period, settings.far_taper)

    def forward(self) -> Array:
        """Spectra (rows, frequencies), freed of the source's obliquity."""
        spectra = to_slowness(self.waves.amplitudes, self.modes, self.omega, self.slowness)
        return (spectra * self.obliquity).reshape(-1, len(self.omega))

    def inverse(self, spectra: Array) -> Array:
        """Such spectra to the gather's traces.

        Wide plane waves hold the largest errors, which would focus at zero offset, so they are
        restored apart and kept only where a ray could be so wide.
        """
        weights = slowness_taper(self.sines, self.settings)[:, None] / self.obliquity
        tapered = spectra.reshape(-1, *weights.shape) * weights
        wide = tapered * ramp_between(self.sines, *self.settings.wide)[:, None]
        both = to_wavenumber(
            np.concatenate([tapered - wide, wide]), self.modes, self.omega, self.slowness
        )
        narrow_traces, wide_traces = (self.waves.restore(part) for part in np.split(both, 2))
        return self.begun * (narrow_traces + self.reached * wide_traces)


def slowness_taper(sines: Array, settings: InternalSettings) -> Array:
    """The weight of each plane wave in the restored gather."""
    return ramp_between(sines, *settings.grazing[::-1])


def _warn_if_short(crossing: float, onset: float, period: float, taper: float) -> None:
    """`crossing` is the time that sound in water takes to reach the far offset."""
    inner, outer = np.hypot(onset, np.array([1 - taper, 1]) * crossing)
    # The taper works if the seabed's reflection moves out by a couple of periods across it.
    if outer - inner < 2 * period:
        notes.warn(
            "The spread is too short for this water depth and wavelength to resolve plane"
            " waves, so its far end spoils the prediction. Check the QC, or process a stack"
            " with --source plane."
        )
