"""From what was measured on a few gathers to one word, with its reason."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

Grade = Literal["good", "weak", "harmful"]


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


@dataclass(frozen=True)
class Finding:
    """What one gather showed. None is for what could not be measured on it.

    Attributes:
        kept: The fraction of planted primaries' amplitude that survived.
        harmed: The fraction of the record in which power visibly grew.
        drop: By how many dB the target fell.
        shortfall: A clause that says what the method left undone, if it can tell.
        erased: The fraction of the record in which the seabed's own reflection was removed.
    """

    kept: float | None = None
    harmed: float | None = None
    drop: float | None = None
    shortfall: str | None = None
    erased: float | None = None


@dataclass(frozen=True)
class Wording:
    """A method's words: where its target is measured, and what to do if it is weak or harmful."""

    target: str
    if_weak: str
    if_harmful: str


@dataclass(frozen=True)
class Verdict:
    """A step's entries in the report."""

    verdict: Grade
    verdict_reason: str
    primaries_kept: float | None = None
    record_harmed: float | None = None
    target_removed_db: float | None = None


def judge(findings: Sequence[Finding], wording: Wording) -> Verdict:
    """Harm outweighs any gain, and what could not be checked is never good."""
    kept, grown, erased, drop = (
        _mean([getattr(finding, name) for finding in findings])
        for name in ("kept", "harmed", "erased", "drop")
    )
    harmed = None if grown is None else round(grown + (erased or 0), 4)
    shortfall = next((finding.shortfall for finding in findings if finding.shortfall), None)

    def verdict(grade: Grade, reason: str) -> Verdict:
        return Verdict(grade, f"{reason[0].upper()}{reason[1:]}.", kept, harmed, drop)

    if not findings:
        return verdict("weak", "no gather could be checked; see the warnings and the plots")
    harms = []
    if kept is not None and kept < SETTINGS.least_kept:
        harms.append(f"planted primaries kept only {100 * kept:.1f} % of their amplitude")
    if harmed is not None and harmed > SETTINGS.most_harmed:
        is_loss = erased and 2 * erased > harmed
        harm = "the seabed's own reflection was removed" if is_loss else "energy was added"
        harms.append(f"{harm} over {100 * harmed:.1f} % of the record")
    if harms:
        return verdict("harmful", f"{' and '.join(harms)}; {wording.if_harmful}")
    if shortfall:
        return verdict("weak", f"{shortfall}; {wording.if_weak}")
    if kept is not None and kept > 1 / SETTINGS.least_kept:
        change = f"planted primaries came back {100 * (kept - 1):.0f} % too strong"
        return verdict("weak", f"{change}; check the options before trusting amplitudes")
    if drop is not None and drop < SETTINGS.least_drop:
        change = f"fell by only {drop:.1f} dB" if drop >= 0.05 else "did not fall"
        return verdict("weak", f"{wording.target} {change}; {wording.if_weak}")
    merits = []
    if drop is not None:
        merits.append(f"{wording.target} fell by {drop:.1f} dB")
    if kept is not None:
        merits.append(f"planted primaries kept {100 * kept:.0f} % of their amplitude")
    return verdict("good", " and ".join(merits) or "no harm was found")


def _mean(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return round(float(np.mean(known)), 4) if known else None
