"""The numbers by which a result is checked and judged."""

from dataclasses import dataclass


@dataclass(frozen=True)
class VerificationSettings:
    """No method takes these as an argument, so that a verdict means the same in every report.

    Attributes:
        least_kept, most_harmed: A result is safe if this fraction of the primaries is kept, and
            no more than that fraction of the record harmed.
        least_drop: A method has done its job if its target has fallen by this many dB.
        level: The planted amplitude, as a fraction of the data's about it.
        plantings: A gather whose result is near the limit is planted up to this many times.
        gradient, fastest: The planted primaries' sediments get faster by this many m/s each
            second of two-way time, up to this velocity.
        traces, periods: Local power is a mean over this many traces and dominant periods.
        growth: Power has grown where it is this many times what it was. Uncovering a primary
            that a multiple had cancelled seldom does as much, and then only along one event.
        active: A method is at work where it changes this fraction of the power.
        ripple: The layers alone make notches and peaks of up to this many dB.
    """

    least_kept: float = 0.93
    most_harmed: float = 0.01
    least_drop: float = 2.0
    level: float = 0.3
    plantings: int = 4
    gradient: float = 1000.0
    fastest: float = 4500.0
    traces: int = 5
    periods: float = 2.5
    growth: float = 3.0
    active: float = 0.03
    ripple: float = 5.0


SETTINGS = VerificationSettings()
