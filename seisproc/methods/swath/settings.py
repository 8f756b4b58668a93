"""The numbers of the sums over bounce points that do not follow from the data."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SwathSettings:
    """Lengths are in dominant wavelengths, and angles are sines.

    Attributes:
        surface_decibels, internal_decibels: The grid holds steep waves up to the frequency above
            which the energy is this far down. The attenuator's own errors allow it a coarser one.
        passes: The most for surface multiples, unless an order is asked for. Each gets one more
            order right.
        pass_stations, pass_spacing: The passes before the last only have to take the multiples out
            of the source's leg. They have this many stations, or more if they would be this far
            apart.
        grazing: Between these angles, a wave that goes down from the surface is tapered out.
        steepest: Likewise for internal multiples, whose windows in time fail for steeper waves.
        window_step: Between the times at which internal multiples are summed, in epsilons.
        loudest: A trace with this many times its neighbours' energy is no leg.
    """

    surface_decibels: float = 25.0
    internal_decibels: float = 15.0
    passes: int = 4
    pass_stations: int = 200
    pass_spacing: float = 3.0
    grazing: tuple[float, float] = (0.9, 1.1)
    steepest: tuple[float, float] = (0.8, 1.0)
    window_step: float = 0.5
    loudest: float = 10.0
