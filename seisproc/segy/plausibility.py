"""Checks of the headers against the traces: offsets by the direct wave, depths by the notches."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Water
from seisproc.methods.deghosting.notches import NotchFit, fit_notches, vertical_spectrum
from seisproc.methods.prepare.spread import live_sides
from seisproc.numerics.cache import kept
from seisproc.numerics.selection import nearest
from seisproc.segy.geometry import FOOT
from seisproc.segy.grouping import merged_shots
from seisproc.segy.survey import GatherError, Survey

CHECKED_GATHERS, NEAR_TRACES, FEWEST_TRACES = 3, 24, 8
# What a length is multiplied by when its unit or its scalar is wrong.
SLIPS = {1 / FOOT: "feet read as metres", FOOT: "metres read as feet"}
SLIPS |= {10.0**power: "a wrong scalar" for power in (-3, -2, -1, 1, 2, 3)}
SAME_RATIO = 0.05  # water's velocity varies less than this, and a notch's frequency is as sure
# The notches' depths must divide the misfit of the headers' by this much: less where a wrong unit
# would explain them. Shallow water's own notches divide it by up to 4.
SLIP_GAIN, OTHER_GAIN = 5.0, 10.0
LONGEST_PULSE = 0.1  # s; a direct wave's onset lies this near to its travel time
DEEPEST_TOW = 30.0  # m
DEPTH_REMEDY = "Check the unit and the scalar (byte 69), or give --source-depth"
_fit_notches = kept(5)(fit_notches)  # each step of a job checks the same traces


class Arrivals(NamedTuple):
    """A line of first arrivals: its velocity over the water's, and its time in s at the source."""

    ratio: float
    lag: float


def checked_against_traces(
    survey: Survey,
    water: Water | None = None,
    reads_samples: bool = True,
    given: tuple[float | None, float | None] = (None, None),
) -> Survey:
    """The survey, with a doubt if the traces contradict its offsets, or none if they settle one.

    Without `water` the traces may be from land, so there are only warnings. The headers' source
    and receiver depths are not checked if others are `given`.
    """
    locator = survey.locator
    if locator.doubt:
        return _with_settled_doubt(survey, water or Water()) if reads_samples else survey
    is_one_cmp = survey.grouping == "cdp" and len(survey) == 1
    may_merge = survey.grouping == "shot" or is_one_cmp
    if may_merge and (merged := merged_shots(locator, survey.groups)):
        survey.layout.warn(
            f"offsets repeat within {survey.gather_label(merged[0])}, which seems to hold several"
            " gathers or components. Name the words that tell them apart with --gather."
        )
    gathers = _near_traces(survey) if reads_samples else []
    if not gathers or any(gather.geometry.receiver_depth.min() < 0 for gather in gathers):
        return survey
    is_marine = water is not None or all(np.all(g.geometry.usual_depths) for g in gathers)
    arrivals = _direct_wave(gathers, water or Water())
    if not (doubt := arrivals and _offset_doubt(survey, arrivals, water or Water(), is_marine)):
        _check_depths(survey, gathers, water, given)
    elif water and arrivals and _slip(arrivals.ratio) and not survey.dialect.units:
        return replace(survey, locator=replace(locator, doubt=doubt))
    else:
        proviso = "" if water else "if it is marine, "
        survey.layout.warn(f"{proviso}{doubt.cause}. {doubt.remedy}.")
    return survey


def _offset_doubt(
    survey: Survey, arrivals: Arrivals, water: Water, is_marine: bool
) -> InputError | None:
    ratio, lag = arrivals
    if ratio < 0:  # A reflection does so up dip, but it takes 30 degrees to come as slowly as this.
        cause = "its first arrivals come earlier as the offsets grow, so the spread seems reversed"
        remedy = "Write true offsets with `seisproc geometry`, and check its --first-channel"
        return InputError(cause, remedy, survey.path) if ratio > -2 else None
    if abs(ratio - 1) < SAME_RATIO and not -LONGEST_PULSE < lag < 2.5 * LONGEST_PULSE:
        return survey.layout.error(
            f"its direct wave leaves the source at {lag:.2f} s, so the offsets seem too"
            f" {'long' if lag < 0 else 'short'}, or the start time is wrong",
            "Write true offsets with `seisproc geometry`, or give --start",
        )
    if is_marine:  # A refraction is faster, but not four times. Twice is a wrong group interval.
        is_slip = _slip(ratio, 2.5 * SAME_RATIO) or abs(ratio / 2 - 1) < SAME_RATIO / 2
        is_wrong = bool(is_slip) or not 0.8 < ratio < 4
    else:
        is_wrong = bool(_slip(ratio)) and not 0.05 < ratio < 1
    return _stretch_doubt(survey, ratio, water) if is_wrong else None


def _stretch_doubt(survey: Survey, ratio: float, water: Water) -> InputError:
    slip = _slip(ratio, 2.5 * SAME_RATIO)
    unit, other = ("feet", "metres") if survey.locator.unit == FOOT else ("metres", "feet")
    remedy = "Write true ones with `seisproc geometry`, or check --water-velocity"
    if slip and slip.startswith(other):
        remedy = f"Give --units {other}"
    return survey.layout.error(
        f"its first arrivals cross the spread at {ratio * water.velocity:.0f} m/s, not at the"
        f" water's {water.velocity:g}, so the offsets seem {ratio:.3g} times their true size"
        + (f" ({slip})" if slip else ""),
        f"{remedy}; --units {unit} keeps them as they are",
    )


def _with_settled_doubt(survey: Survey, water: Water) -> Survey:
    """Where offset words and coordinates disagree throughout, the direct wave may fit just one."""
    locator = replace(survey.locator, doubt=None)
    if not locator.is_contradicted:
        return survey
    options = {"coordinates": locator, "offset word": replace(locator, coordinates="ignore")}
    fitting = [
        (name, trial)
        for name, option in options.items()
        if (found := _direct_wave(_near_traces(trial := replace(survey, locator=option)), water))
        and abs(found.ratio - 1) < SAME_RATIO
    ]
    if len(fitting) != 1 or not survey.locator.doubt:
        return survey
    survey.layout.warn(
        f"{survey.locator.doubt.cause}. The direct wave agrees with the"
        f" {fitting[0][0]}, so offsets are taken from there. --coordinates overrides."
    )
    return fitting[0][1]


def _near_traces(survey: Survey) -> list[Gather]:
    """The nearest live traces on one side of the source, in a few gathers, going outwards."""
    gathers = []
    for traces in survey.groups.sample(CHECKED_GATHERS):
        geometry = survey.geometry(traces)
        rows = np.flatnonzero(geometry.live)
        rows = rows[nearest(geometry.offset[rows], 2 * NEAR_TRACES)]
        try:
            near = survey.read(np.sort(traces[rows]))
        except GatherError:
            continue
        near = near[np.flatnonzero(np.isfinite(near.traces).all(axis=1))]
        side = near[max(live_sides(near), key=len, default=rows[:0])]
        side = side[nearest(side.geometry.offset, NEAR_TRACES)]
        if len(np.unique(side.geometry.offset)) >= FEWEST_TRACES and side.samples >= 100:
            gathers.append(side.with_traces(side.traces / abs(side.traces).max(axis=1)[:, None]))
    return gathers


def _slip(ratio: float, tolerance: float = SAME_RATIO) -> str | None:
    return next((what for size, what in SLIPS.items() if abs(ratio / size - 1) < tolerance), None)


def _direct_wave(gathers: list[Gather], water: Water) -> Arrivals | None:
    """None unless every gather shows the same."""
    found = [each for gather in gathers if (each := _straight_arrivals(gather, water))]
    if not found or len(found) < len(gathers):
        return None
    ratios, lags = np.transpose(found)
    agree = np.ptp(ratios) < SAME_RATIO * abs(ratios).max()
    return Arrivals(float(np.median(ratios)), float(np.median(lags))) if agree else None


def _straight_arrivals(near: Gather, water: Water) -> Arrivals | None:
    """First arrivals on a straight line, unless they seem a reflection's or a refraction's."""
    distances, size = abs(near.geometry.offset), abs(near.traces)
    # The sea surface leaves the direct wave far weaker than the seabed, so go as low as noise lets.
    for level in (0.003, 0.01, 0.03, 0.1, 0.3):
        onsets = near.times[np.argmax(size > level, axis=1)]
        first, second = np.nonzero(distances[:, None] < distances)
        slowness = np.median(
            (onsets[second] - onsets[first]) / (distances[second] - distances[first])
        )
        lags, moveout = onsets - slowness * distances, abs(slowness) * np.ptp(distances)
        scatter = np.percentile(abs(lags - np.median(lags)), 75)
        if moveout > 8 * near.interval and scatter < max(0.02 * moveout, near.interval):
            break
    else:
        return None
    found = Arrivals(float(1 / slowness / water.velocity), float(np.median(lags)))
    if found.ratio < 0 or abs(found.ratio - 1) < SAME_RATIO:
        return found
    if abs(found.lag) > min(LONGEST_PULSE, moveout):
        return None
    # Over a hard seabed a refraction comes first, and the water's waves still show behind it.
    since = near.times - (distances / water.velocity + found.lag)[:, None]
    before, after = (_power(size, abs(since - centre) < 0.03) for centre in (-0.04, 0.03))
    is_seen = np.median(after - 3 * before) > 0 and np.median(after) > 1e-3
    return found._replace(ratio=1.0) if is_seen and found.ratio > 1.25 else found


def _power(size: Array, window: Array) -> Array:
    return np.sum(size**2 * window, axis=1) / np.maximum(window.sum(axis=1), 1)


def _check_depths(
    survey: Survey, gathers: list[Gather], sea: Water | None, given: tuple[float | None, ...]
) -> None:
    in_headers = np.median([gather.geometry.usual_depths for gather in gathers], axis=0)
    source, receiver = np.where([depth is None for depth in given], in_headers, 0)
    water, is_deep = sea or Water(), source > DEEPEST_TOW and bool(sea or receiver)
    if not (receiver or is_deep) or survey.component() not in (None, "pressure"):
        return
    spectra = [vertical_spectrum(gather, water) for gather in gathers]
    hertz, level = spectra[0][0], np.mean([level for _, level in spectra], axis=0)
    found = _fit_notches(hertz, level, water)
    seen = [depth for depth in (found.source_depth, found.receiver_depth) if depth]
    stated = sorted(depth for depth in (source, receiver) if depth)
    # Smaller errors are tides and sensors' bias, which deghost corrects for itself.
    if receiver and not all(any(abs(depth / z - 1) < 0.1 for depth in stated) for z in seen):
        # Either ghost may have been removed already, and a depth of 0 is unknown.
        trials = [(s, r) for s in (source or None, 0.0) for r in (receiver, 0.0)]
        misfit = min(_misfit(_fit_notches(hertz, level, water, *depths)) for depths in trials)
        is_slip = any(_slip(depth / z) for depth in stated for z in seen)
        if misfit > (SLIP_GAIN if is_slip else OTHER_GAIN) * _misfit(found):
            survey.layout.warn(
                f"the ghost notches contradict the headers' depths, of"
                f" {source:g} m at the source and {receiver:g} m at the receivers: they show"
                f" {' and '.join(f'{z:.1f}' for z in seen)} m. {DEPTH_REMEDY} and --receiver-depth."
            )
            return
    if is_deep and seen and not any(abs(source / z - 1) < 0.1 for z in seen):
        survey.layout.warn(
            f"the headers' source depth of {source:g} m is more than guns are"
            f" towed at, and the ghost notches do not show it. {DEPTH_REMEDY}."
        )


def _misfit(fit: NotchFit) -> float:
    return float(np.mean((fit.spectrum - fit.model) ** 2))
