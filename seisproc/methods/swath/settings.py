"""The numbers of the sums over bounce points that do not follow from the data."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SwathSettings:
    """Lengths are in dominant wavelengths, and angles are sines.

    Attributes:
        aliased_decibels: The grid may alias frequencies whose energy is this far down on the whole.
        passes: The most for surface multiples, unless an order is asked for. Each gets one more
            order right.
        pass_spacing: The most between the stations of the passes before the last, which only have to take
            the multiples out of the source's leg.
        grazing: Between these angles, a wave that goes down from the surface is tapered out.
        steepest: Likewise for internal multiples, whose windows in time fail for steeper waves.
        window_step: Between the times at which internal multiples are summed, in epsilons.
        loudest: A trace with this many times its neighbours' energy is no leg.
    """

    aliased_decibels: float = 20.0
    passes: int = 4
    pass_spacing: float = 2.0
    grazing: tuple[float, float] = (0.9, 1.1)
    steepest: tuple[float, float] = (0.8, 1.0)
    window_step: float = 0.5
    loudest: float = 10.0
