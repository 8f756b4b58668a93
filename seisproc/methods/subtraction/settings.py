"""The numbers of adaptive subtraction that do not follow from the data."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SubtractionSettings:
    """Times are in dominant periods, and widths in dominant wavelengths.

    Attributes:
        loss: The fraction of a primary's amplitude that local filters may take, which sets their
            windows. The wavelet's filter takes about 0.01 more.
        aggressive_loss: The same for an aggressive subtraction, where shorter windows fit better.
        rounds: How often the two filters are fitted in turn.
        reach: How far the long filter may advance a model that is on time, and delay it: far
            enough for a bubble.
        search: How early or late any other model may be.
        damping: Of the long filter's central taps, relative to the model's energy.
        smoothing: The same for the dominant frequency two periods ahead of them, where only the
            slow tail of an inverse wavelet belongs.
        weight_power: A piece of trace counts by its misfit's energy to this power. -0.5 is least
            absolute values; a little more shuts out a primary that lies along a multiple.
        clear: At least this fraction of a model is taken to lie clear of primaries.
        negligible: A misfit below this fraction of the model's energy is as good as none.
        event: The length of an event with its side lobes. A local filter's cell is half of it.
        gain_variance: Of the attenuator's shortfall. Transmission through a reflector of 0.4
            leaves 0.84, and through two 0.7: a spread of 20 %.
        tolerance: Matching by magnitude halves a wave with this many times the power that is
            expected of the multiples.
        magnitude_window: Its windows' traces and length: wide, for a faster primary to part.
    """

    loss: float = 0.06
    aggressive_loss: float = 0.25
    rounds: int = 4
    reach: tuple[float, float] = (1.5, 7.0)
    search: float = 4.0
    damping: float = 3e-4
    smoothing: float = 20.0
    weight_power: float = -0.8
    clear: float = 0.04
    negligible: float = 1e-3
    event: float = 3.0
    gain_variance: float = 0.04
    tolerance: float = 30.0
    magnitude_window: tuple[int, float] = (64, 5.0)
