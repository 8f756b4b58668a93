"""Offsets that are finer than their header words can say."""

from dataclasses import replace

import numpy as np

from seisproc.gather import Array, signed_offsets
from seisproc.segy.ends import Ends
from seisproc.segy.geometry import Locator, Spread
from seisproc.segy.strays import NEIGHBOURS

FEWEST_STATIONS = 8  # fewer may fit a grid by chance


def with_fine_offsets(locator: Locator, headers: Array) -> Locator:
    """Prefer the offset word to coarser coordinates, and a regular spread to its rounding."""
    layout, unit, ends = locator.layout, locator.unit, Ends.of(locator, headers)
    is_located = locator.coordinates != "ignore"
    resolution, apart = locator.resolution(headers), ends.receiver - ends.source
    if is_located and resolution < 0.99 * unit:
        return locator
    # Each of two ends is rounded along each of two axes.
    blur = np.sqrt(2) * resolution
    by_word = not is_located or (ends.offset.any() and ends.misfit.max() <= blur + unit)
    is_coarse = is_located and resolution > 2 * unit
    if is_coarse and not (by_word and ends.misfit.max() > unit):
        if locator.is_angular and not ends.offset.any():
            layout.warn(
                f"its coordinates are rounded to {resolution:.3g} m and it has no offset"
                " word, so offsets are that uncertain. `seisproc geometry` writes finer ones."
            )
        return locator
    if not is_coarse and _is_regular(locator):
        return locator
    offsets, axis = ends.offset, np.array([1.0, 0.0])
    if is_located:
        axis = signed_offsets(apart) @ apart
        axis = axis / (np.hypot(*axis) or 1)
        offsets = np.copysign(ends.offset if by_word else ends.distance, apart @ axis)
    grid = _grid(offsets, unit / 2 if by_word else resolution * abs(axis).sum(), unit)
    spread = Spread((axis[0], axis[1]), 2 * blur, bool(by_word), grid)
    fine = replace(locator, spread=spread)
    change = abs(fine.stated(headers).receiver - locator.stated(headers).receiver).max()
    if is_coarse:
        layout.assume(
            f"its coordinates are rounded to {resolution:.3g} m, so offsets come from the"
            " finer offset word. --coordinates overrides."
        )
    elif not grid or change < 1e-6:
        return locator
    else:
        layout.assume(f"its offsets are those of a regular {grid[1]:.5g} m spread, rounded.")
    return fine


def _is_regular(locator: Locator) -> bool:
    """Whether neighbours at the start of the file are evenly spaced as they stand."""
    headers = locator.layout.headers(np.arange(min(locator.layout.trace_count, NEIGHBOURS)))
    geometry = locator.geometry(headers)
    steps = (steps := abs(np.diff(geometry.offset[geometry.live])))[steps > 0]
    if not len(steps):
        return True
    usual = np.percentile(steps, 50, method="lower")
    return bool(np.mean(abs(steps[abs(steps - usual) < 2 * locator.unit] - usual) < 1e-6) > 0.95)


def _grid(offsets: Array, error: float, unit: float) -> tuple[float, float] | None:
    """The origin and the step of evenly spaced offsets that lie within `error` of these."""
    rising = np.unique(offsets)
    stations = np.split(rising, 1 + np.flatnonzero(np.diff(rising) > 2 * error))
    if len(stations) < FEWEST_STATIONS:
        return None
    centres = np.array([station.mean() for station in stations])
    steps = np.diff(centres)
    step = steps[steps < steps.min() + 2.5 * error].mean()
    if step < 4 * error:  # the stations would overlap
        return None
    numbers = np.append(0, np.cumsum(np.rint(steps / step)))
    fitted = np.polyfit(numbers, centres, 1)[0]
    numbers = np.repeat(numbers, [len(station) for station in stations])
    # Group intervals are whole eighths of the unit, or thirds; the fit is seldom quite that.
    for step in (*(np.rint(parts * fitted / unit) * unit / parts for parts in (8, 3)), fitted):
        left = rising - step * numbers
        if np.ptp(left) <= 2.001 * error:
            origin = (left.min() + left.max()) / 2
            # So is the origin a whole number of units or of half steps, unless nothing was rounded.
            evens = [size * np.rint(origin / size) for size in (step / 2, unit)]
            evens = [even for even in evens if abs(left - even).max() <= 1.001 * error]
            if evens and np.ptp(left) > 1e-9:
                origin = min(evens, key=lambda even: round(abs(even - origin) / unit, 1))
            return float(origin), float(step)
    return None
