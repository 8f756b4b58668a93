"""The numbers of Radon demultiple that do not follow from the data."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RadonSettings:
    """Times are in dominant periods.

    Moveouts are in units of resolution: the moveout that differs by one period between the nearest
    and the farthest trace.

    Attributes:
        band: The fit stops at the frequency above which the energy is this many dB down.
        stretch: Wavelets that NMO stretches more than this fit no parabola.
        step: The moveout between parabolas.
        least_cut: The moveout that the sparse panel resolves. Least squares needs twice this.
        velocity_error: A primary is kept while its velocity is within this fraction of the picks.
        margin: The panel reaches this far beyond the events expected.
        span: It spans at most the first for each trace, or far ones alias, and the second in all.
        steepening: NMO stretch and velocities that rise with time steepen a multiple this much.
        overcorrection: Primaries are fitted down to minus this fraction of the multiples' moveout.
        damping: Of least squares, and of each sparse iteration, over the number of traces.
        thresholds: The sparse panel's threshold falls between these fractions of the data's level,
            so that strong events are placed first.
        level_window: The time over which that level is measured.
        iterations: Of the sparse panel.
    """

    band: float = 35.0
    stretch: float = 1.7
    step: float = 0.25
    least_cut: float = 0.4
    velocity_error: float = 0.03
    margin: float = 3.0
    span: tuple[float, float] = (0.6, 100.0)
    steepening: float = 1.3
    overcorrection: float = 0.2
    damping: tuple[float, float] = (0.03, 0.7)
    thresholds: tuple[float, float] = (0.25, 0.02)
    level_window: float = 40.0
    iterations: int = 24
