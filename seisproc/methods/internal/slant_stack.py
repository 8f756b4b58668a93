"""A spread to plane waves of constant slowness, and a prediction back to the spread."""

import numpy as np

from seisproc import notes
from seisproc.gather import Array, Gather, SourceKind, Water
from seisproc.methods.prepare.band import Band
from seisproc.methods.prepare.plane_waves import decompose
from seisproc.methods.prepare.shot import Shot
from seisproc.numerics.slowness import to_slowness, to_wavenumber
from seisproc.numerics.taper import ramp

# Sines of the angle in the water. Plane waves fade out between these two, short of grazing.
FULL_SINE, LAST_SINE = 0.78, 0.94
# Between these sines plane waves come to count as wide, and are kept off the near offsets.
WIDE_SINES = (0.5, 0.8)
# The end of the spread is faded over this share of it, or it would pass for a dipping reflector.
# Little is lost, since a multiple's subevents lie at shorter offsets than it does.
FAR_FADE = 0.4
# The fade works if the seabed's reflection moves out by this many periods across it.
LEAST_FADE_PERIODS = 2.0


class SlantStack:
    """One gather's transform. Rows run through `sines`, for each side of the spread in turn."""

    def __init__(
        self, gather: Gather, source: SourceKind, water: Water, top: float, band: Band
    ) -> None:
        distances = abs(gather.geometry.offset)
        far = max(distances.max(), 1.0)
        weights = ramp((1.02 - distances / far) / FAR_FADE)
        faded = gather.with_traces(gather.traces * weights[:, None])
        # Undamped, because a slowness is a real ratio of wavenumber to frequency.
        self.waves = decompose(faded, source, water, top, decay=0.0, extrapolated=False)
        assert self.waves.modes is not None
        self.modes, self.omega = self.waves.modes, self.waves.axis.omega.real

        # Over two slownesses to each cycle at the far offset, wherever the data have energy.
        cycles = min(band.top(decibels=25), top) * far * LAST_SINE / water.velocity
        self.sines = np.linspace(0, LAST_SINE, max(round(2.4 * cycles), 32))
        self.slowness = self.sines / water.velocity
        vertical = np.outer(np.sqrt(1 - self.sines**2), np.maximum(self.omega, self.omega[1]))
        self.obliquity = (1j * vertical / (2 * np.pi * water.velocity)).astype(np.complex64)

        # No ray is wider than the straight one through water, plus part of its Fresnel zone.
        times = np.maximum(gather.times, band.period)
        widest = distances[:, None] / (water.velocity * times) + 0.3 * np.sqrt(band.period / times)
        self.reached = _wide_share(widest)
        onset = Shot.of(gather, water).first_arrival
        # A multiple follows the seabed by two epsilons, so what lies on the seabed is error.
        self.begun = ramp((gather.times - onset) / band.period - 1)
        _warn_if_short(far / water.velocity, onset, band.period)

    def forward(self) -> Array:
        """Spectra (rows, frequencies), freed of the source's obliquity."""
        spectra = to_slowness(self.waves.amplitudes, self.modes, self.omega, self.slowness)
        return (spectra * self.obliquity).reshape(-1, len(self.omega))

    def inverse(self, spectra: Array) -> Array:
        """Such spectra to the gather's traces.

        Wide plane waves hold the largest errors, which would focus at zero offset, so they are
        restored apart and kept only where a ray could be so wide.
        """
        weights = slowness_fade(self.sines)[:, None] / self.obliquity
        faded = spectra.reshape(-1, *weights.shape) * weights
        wide = faded * _wide_share(self.sines)[:, None]
        both = to_wavenumber(
            np.concatenate([faded - wide, wide]), self.modes, self.omega, self.slowness
        )
        narrow_traces, wide_traces = (self.waves.restore(part) for part in np.split(both, 2))
        return self.begun * (narrow_traces + self.reached * wide_traces)


def slowness_fade(sines: Array) -> Array:
    """The weight of each plane wave in the restored gather."""
    return ramp((LAST_SINE - sines) / (LAST_SINE - FULL_SINE))


def _wide_share(sines: Array) -> Array:
    return ramp((sines - WIDE_SINES[0]) / (WIDE_SINES[1] - WIDE_SINES[0]))


def _warn_if_short(crossing: float, onset: float, period: float) -> None:
    """`crossing` is the time that sound in water takes to reach the far offset."""
    inner, outer = np.hypot(onset, np.array([1 - FAR_FADE, 1]) * crossing)
    if outer - inner < LEAST_FADE_PERIODS * period:
        notes.warn(
            "The spread is too short for this water depth and wavelength to resolve plane"
            " waves, so its far end spoils the prediction. Check the QC, or process a stack"
            " with --source plane."
        )
