"""The numbers of deghosting that do not follow from the data."""

from dataclasses import dataclass


@dataclass(frozen=True)
class DeghostSettings:
    """Angles are given by their sines.

    Attributes:
        extrapolation: The m over which a cable is continued: two wavelengths at 5 Hz.
        greatest_shift: Interpolation is centred on outgoing waves, but by no more than this
            fraction of the Nyquist wavenumber, so that flat events are never taken for aliases.
        steep, grazing: Notches are measured on waves up to the first angle, and signal up to the
            second. Beyond them waves are trusted only where the offset allows them.
        steep_damping: Elsewhere they are damped this much harder.
        longest_wave: No wave is recovered that lasts more dominant periods: the cable's ends and
            the mutes outweigh it. The filter of steep waves is cut to that length too.
        low_excess, low_floor: At the foot of its band, signal has at most the first figure times
            its greatest power above. At 0 Hz, which complex frequency blurs, the second applies.
        notch_core, notch_flanks: Phases of the ghost's delay in radians from a notch.
        chance_excess: An exactly deghosted core may be this much stronger than its flanks, as a
            short cable blurs the notch.
        faint: No notch is measured in the top of the band that holds this fraction of the energy.
            Errors are taken to have as much of the peak's power at every frequency.
        sea_height: The m by which waves and errors in depth are expected to move a ghost.
        notch_power: The fraction of the power that a notch is expected to keep. With more, the
            ghost's delay is fitted.
        sea_length, sea_time: That delay varies over less than this many m, and more than this
            many s. Over longer distances it cannot be told from the reflections' own spectrum.
        calmed: The fit is believed if it leaves at most this fraction of the slow waves' energy.
        missed_bursts: In such a sea, the bursts that stay have this fraction of the energy cut.
        advantage: Pressure alone takes over from Vz where it has this many times less error.
        least_damping: Of the fit on a slanted cable, where the ghosts leave next to nothing.
        caution: That fit absorbs some noise, so what it leaves is taken this many times.
        measurable: It measures noise until waves use this fraction of its degrees of freedom.
        poor_fit: It has missed signal if it leaves this fraction of the energy.
        oversampling, spare_sources: Its sources for each wavelength of moveout across the cable,
            and a few more for the longest waves.
        steepest_return: The angle of its steepest wave that comes back towards the shot.
        weakest_source: The least prior variance of a source, as a fraction of the mean.
    """

    extrapolation: float = 600.0
    greatest_shift: float = 0.7
    steep: float = 0.75
    grazing: float = 0.85
    steep_damping: float = 2400.0
    longest_wave: float = 20.0
    low_excess: float = 2.0
    low_floor: float = 0.03
    notch_core: float = 0.15
    notch_flanks: tuple[float, float] = (0.5, 1.2)
    chance_excess: float = 2.0
    faint: float = 1e-5
    sea_height: float = 0.5
    notch_power: float = 0.01
    sea_length: float = 150.0
    sea_time: float = 1.0
    calmed: float = 0.5
    missed_bursts: float = 0.1
    advantage: float = 1.5
    least_damping: float = 3e-5
    caution: float = 2.0
    measurable: float = 0.6
    poor_fit: float = 0.1
    oversampling: float = 1.2
    spare_sources: int = 10
    steepest_return: float = 0.4
    weakest_source: float = 0.02
