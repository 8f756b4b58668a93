"""The numbers of the front end that do not follow from the data."""

from dataclasses import dataclass

# Nothing in the earth is faster, in m/s, so what arrives sooner is noise.
FASTEST_LAYER = 6500.0


@dataclass(frozen=True)
class WaterLayerSettings:
    """Times are in dominant periods, and distances in dominant wavelengths.

    Attributes:
        shallow: Water of no more two-way time rings, so its model is tried even with no gap.
        velocities: Where the search for the seabed's velocity starts, as multiples of the water's.
            They crowd near 1, where the critical angle changes fastest.
        aperture: The early arrivals are fitted this far along the cable: past the critical angle.
        traces: On at most this many traces. Half as many show the peglegs.
        wavelet: How far the wavelet reaches before time zero, and after it for a bubble.
        rival: Ghosts or a direct wave stay in question if the search leaves no more than this many
            times the least misfit with them, or without.
        misfit: The fit is trusted if it leaves less than this fraction of the early energy.
        lightest: And if the seabed is at least this many times as dense as the water, as mud is.
        close_misfit: The same misfit where there is no wide gap, and so less need of it.
        half_space_misfit: If a half-space leaves less than this, beds are fitted too:
        beds, bed_time: so many, of this two-way time each,
        bed_contrast: whose velocities are expected to differ from one to the next by this fraction.
        bed_iterations, bed_gain: That fit ends after so many steps, or one that gains less.
        stages: If it is not close, it is tried again over these growing fractions of the aperture.
        water_level: It weights each frequency by its misfit, down to this fraction of the greatest.
        ringing: Peglegs alone are trusted if they lower the traces' size by this fraction.
        iterations: Of Gauss and Newton's method.
    """

    shallow: float = 4.0
    velocities: tuple[float, ...] = (1.03, 1.08, 1.13, 1.2, 1.3, 1.5, 1.8, 2.3)
    aperture: float = 12.0
    traces: int = 48
    wavelet: tuple[float, float] = (1.5, 13.0)
    rival: float = 1.5
    misfit: float = 0.1
    lightest: float = 1.15
    close_misfit: float = 0.025
    half_space_misfit: float = 0.7
    beds: int = 36
    bed_time: float = 0.3
    bed_contrast: float = 0.03
    bed_iterations: int = 10
    bed_gain: float = 0.05
    stages: tuple[float, ...] = (1 / 6, 1 / 3, 0.6, 1.0)
    water_level: float = 1e-3
    ringing: float = 0.02
    iterations: int = 5


@dataclass(frozen=True)
class PrepareSettings:
    """Times are in dominant periods. Give them to `Shot`, and that shot to any method.

    Attributes:
        pulse: The direct wave's main pulse lies within this time of distance / velocity.
        straight: Its moveout is that of sound in water to within this fraction.
        mute_end: Its mute tapers off between these fractions of the offset at which refractions
            overtake it.
        deep: The water is deep if the mute lasts this long on every trace.
        left_in_deep, left_in_shallow: A mute follows a subtraction that leaves more than this
            fraction of the direct wave's energy. In shallow water it also cuts wide angles.
        outlier: A noisy channel or a burst has this many times its neighbours' power, and a weak
            channel its inverse.
        audible: Noise is harmless while it has less energy, for a unit peak.
        least_burst: A burst has this fraction of its neighbours' energy at that time. Where
            reflections interfere, a smaller one stands out.
        window: The length of the windows in which bursts and random noise are found.
        likely, unlikely: The noise filter halves a wave that has this many times the noise's
            power, where a flat earth can give its slope and where it cannot.
        negligible_noise: Noise below this fraction of the power is not worth the filter's time.
        curvatures: Moveouts tried across the near-offset gap, as multiples of the water's.
        near_aperture: The traces fitted for that reach out to this many times the gap.
        near_traces: Their least and greatest count.
        significance: A term of that fit is halved at this many times the power of its noise.
        longest_delay: The wavelet's peak is at most this late.
        extrapolation: A flat-earth transform continues the cable for this many dominant
            wavelengths. An abrupt end would diffract the low frequencies back to zero offset.
        clean_band, noisy_band: Its band ends this many dB below a gather's energy.
        alias_taper: It tapers frequencies off between these fractions of the one at which
            interpolation fails.
        steep: A predicted wave counts more and more as steep between these sines.
        water_layer: How shallow water is modelled.
    """

    pulse: float = 4.0
    straight: float = 0.15
    mute_end: tuple[float, float] = (0.6, 0.9)
    deep: float = 6.0
    left_in_deep: float = 1e-5
    left_in_shallow: float = 0.1
    outlier: float = 7.0
    audible: float = 1e-4
    least_burst: float = 0.1
    window: float = 8.0
    likely: float = 5.0
    unlikely: float = 15.0
    negligible_noise: float = 1e-4
    curvatures: tuple[float, ...] = (1.15, 1.0, 0.75, 0.4)
    near_aperture: float = 1.9
    near_traces: tuple[int, int] = (8, 20)
    significance: float = 6.0
    longest_delay: float = 3.0
    extrapolation: float = 8.0
    clean_band: float = 70.0
    noisy_band: float = 50.0
    alias_taper: tuple[float, float] = (0.75, 1.05)
    steep: tuple[float, float] = (0.55, 0.8)
    water_layer: WaterLayerSettings = WaterLayerSettings()
