"""The numbers of the flat-earth attenuator and eliminator that do not follow from the data."""

from dataclasses import dataclass


@dataclass(frozen=True)
class InternalSettings:
    """Angles are sines in the water. A pair is where a taper starts and ends.

    Attributes:
        band: The top of the band is between these many dB below the gather's energy,
        cycles: and if possible has no more cycles in the record. Half way down, a Q of 150 has
            taken 45 dB from it.
        steep: Below this no sediment or salt reflects totally, so spectra and scales are measured.
        grazing: Plane waves are tapered out, short of grazing.
        wide: Plane waves come to count as wide, and are kept off the near offsets.
        far_taper: The fraction of the spread that is tapered, or its end would pass for a dipping
            reflector. Little is lost: a multiple's subevents lie at shorter offsets than it does.
        low_cut: Of the prediction, over the pulse's peak frequency, for each unit of sine. The
            lowest frequencies of wide plane waves are the tails of total reflections.
        longest_bubble: In s; the largest air guns ring at about 0.2.
        water_level: The pulse is not undone below this fraction of its peak.
        feedback_level: The same for what the eliminator feeds back, where errors would grow.
        greatest_gain: Of undoing the pulse of three legs and putting back the wavelet.
        separation: The least default epsilon, in periods of the pulse, which lasts about one.
        returned: The least, usual and greatest fraction of a steep wave's energy that comes back.
        eliminated: The transmissions below a generator over which its correction is tapered out,
            towards a total reflection. The last one caps the eliminator's gain.
        attenuated: The same for the generator itself: nothing comes back from below it.
        overstated: The attenuator overstates the higher orders, so it may have this many times the
            data's energy before it is taken to have outrun the gather.
        spectrum_error: How well the wavelet's power spectrum is known, as a fraction. Thin beds
            are not believed where they colour the data by less.
        rounds: The most that the eliminator makes.
        settled: It stops when a round would change the multiples by this fraction of their energy.
    """

    band: tuple[float, float] = (30.0, 90.0)
    cycles: float = 500.0
    steep: float = 0.25
    grazing: tuple[float, float] = (0.85, 0.97)
    wide: tuple[float, float] = (0.5, 0.8)
    far_taper: float = 0.4
    low_cut: float = 0.4
    longest_bubble: float = 0.23
    water_level: float = 0.08
    feedback_level: float = 0.25
    greatest_gain: float = 20.0
    separation: float = 1.2
    returned: tuple[float, float, float] = (1e-3, 0.1, 0.9)
    eliminated: tuple[float, float] = (0.55, 0.25)
    attenuated: tuple[float, float] = (0.1, 0.02)
    overstated: float = 1.5
    spectrum_error: float = 0.02
    rounds: int = 12
    settled: float = 5e-5
