"""Parabolic Radon demultiple of a CMP gather (Brown (2004), section 5.2.1).

After NMO a primary is flat, and a multiple, being slower, lies near t = tau + q (x / X)^2. Its
moveout q is the delay in s at the far offset X. The gather is fitted with such parabolas, and
those beyond a cut in q are the multiples.
"""

from dataclasses import dataclass

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Water
from seisproc.methods.cmp import moveout
from seisproc.methods.cmp.radon_transform import Method, RadonSettings, RadonTransform
from seisproc.methods.cmp.seabed import pick_seabed
from seisproc.methods.cmp.velocity import VelocityFunction
from seisproc.methods.prepare.band import measure_band
from seisproc.numerics import fft
from seisproc.numerics.selection import count_distances
from seisproc.numerics.smoothing import triangle_mean
from seisproc.numerics.taper import ramp

FEWEST_OFFSETS = 6
MOST_PARABOLAS = 4096
# The fit starts this many dominant periods before the first multiple.
LEAD_PERIODS = 6
# A reflection begins about this many periods before its peak.
ONSET_PERIODS = 0.6


@dataclass(frozen=True)
class RadonFit:
    """A gather's multiples, and the panel that they came from.

    Attributes:
        multiples: (traces, samples), to subtract from the gather.
        envelope: (moveouts, times), the panel's envelope.
        moveouts: In s at the far offset.
        cut: The moveout beyond which events were taken for multiples, at each of the `times`.
        first_multiple: The zero-offset time in s from which they were taken.
    """

    multiples: Array
    envelope: Array
    moveouts: Array
    times: Array
    cut: Array
    first_multiple: float


def fit_radon(
    gather: Gather,
    velocity: VelocityFunction | None = None,
    *,
    water: Water = Water(),
    method: Method = "high-resolution",
    nmo_applied: bool = False,
    cut: float | None = None,
    moveouts: tuple[float, float] | None = None,
    first_multiple: float | None = None,
    settings: RadonSettings = RadonSettings(),
) -> RadonFit | None:
    """Model the multiples of one CMP gather by their residual moveout (Brown (2004), 5.2.1).

    Runs of zero samples count as muted. Moveouts are positive for events slower than the primaries.

    Args:
        gather: One CMP gather, with its offsets.
        velocity: The primaries' RMS velocities. It may be left out if `nmo_applied`.
        water: Its velocity, in m/s, sets the slowest multiple.
        method: A sparse panel separates closer moveouts; least squares is quicker.
        nmo_applied: The gather has had NMO, and the multiples keep it.
        cut: In s at the far offset. By default the resolution, or a velocity error of 3 %.
        moveouts: The least and greatest to fit. By default they reach a multiple in water.
        first_multiple: In s. By default twice the time at which the seabed's reflection begins.
        settings: The numbers that do not follow from the data.

    Returns:
        None, with a warning, if the gather has too few offsets or ends before the multiples.

    Example:
        >>> cmp = seisproc.read("sample_data/cmps.sgy", gather="cdp")[0]
        >>> velocity = methods.VelocityFunction(np.array([0.56, 1.76]), np.array([1500, 1880]))
        >>> cmp.with_traces(cmp.traces - methods.fit_radon(cmp, velocity).multiples)
        <Gather: 40 traces, 526 samples at 0.004 s from 0 s, offsets 100 to 1270 m>
    """
    if velocity is None and not nmo_applied:
        raise InputError("Radon needs velocities", "Give them, or a gather that has had NMO")
    if count_distances(gather.geometry.offset) < FEWEST_OFFSETS:
        notes.warn(f"Gathers with fewer than {FEWEST_OFFSETS} offsets were left as they were.")
        return None
    correction = None if nmo_applied else velocity
    flat = moveout.nmo(gather, correction, settings.stretch) if correction else gather
    first = _twice_the_seabed(gather, flat) if first_multiple is None else first_multiple
    late = flat.traces[:, flat.times >= first]
    if not late.any():
        notes.warn(
            "Gathers that end before their first multiple were left as they were."
            " If the multiples are earlier, give --first-multiple."
        )
        return None

    band = measure_band(late, flat.interval)
    skipped = int(np.searchsorted(flat.times, first - LEAD_PERIODS * band.period))
    window = Gather(flat.traces[:, skipped:], flat.interval, flat.geometry, flat.times[skipped])
    scales = _MoveoutScales(window, velocity, water, first, band.period, settings)
    grid = scales.grid(moveouts or scales.span(cut or 0))
    transform = RadonTransform(window, grid, band.top(settings.band))
    times, panel = transform.times, transform.panel(method, band.period, settings)

    cuts = scales.cuts(times, method) if cut is None else np.full(len(times), cut)
    # The cut is tapered over one step of the panel.
    slow = ramp((grid - cuts[:, None]) / (grid[1] - grid[0]) + 0.5)
    begun = ramp((times[:, None] - first) / band.period + 2)
    multiples = np.pad(transform.traces(panel * slow * begun), ((0, 0), (skipped, 0)))
    if settings.scatter:
        multiples *= _standing_out(flat, multiples, band.period, settings)
    if correction:
        multiples = _uncorrected(flat.with_traces(multiples), correction, settings.stretch)
    multiples *= moveout.unmuted(gather.traces)
    shown = (times >= window.start) & (times <= window.times[-1])
    return RadonFit(multiples, abs(panel[shown].T), grid, times[shown], cuts[shown], first)


def _twice_the_seabed(gather: Gather, flat: Gather) -> float:
    period = measure_band(gather.traces, gather.interval).period
    return 2 * max((pick_seabed(flat) or 0) - ONSET_PERIODS * period, 0)


def _standing_out(flat: Gather, multiples: Array, period: float, settings: RadonSettings) -> Array:
    """Gains (0 to 1) that leave the slow events which the primaries' own scatter could explain."""
    stride, gain = max(round(period / flat.interval), 1), np.maximum(flat.times, period)
    data, slow = (triangle_mean((v * gain) ** 2, 7, 4 * stride) for v in (flat.traces, multiples))
    half, live = int(settings.level_window / 2 * stride), flat.traces != 0
    around = [
        np.s_[:, max(i - half, 0) : i + half : stride] for i in range(0, flat.samples, stride)
    ]
    usual = [np.median(np.append(data[part][live[part]], 0)) for part in around]
    floor = settings.scatter * np.interp(flat.times, flat.times[::stride], usual)
    return np.maximum(1 - floor / (slow + 1e-12 * slow.max() + 1e-300), 0)


def _uncorrected(multiples: Gather, velocity: VelocityFunction, most: float) -> Array:
    """The multiples without NMO, tapered from the usual stretch mute to the `most` fitted."""
    stretch = moveout.moveout_times(multiples, velocity) / np.maximum(multiples.times, 1e-6)
    taper = ramp((most - stretch) / max(most - moveout.STRETCH_MUTE, 1e-6))
    return moveout.inverse_nmo(multiples.with_traces(multiples.traces * taper), velocity).traces


class _MoveoutScales:
    """The moveouts in s from which the defaults follow.

    Attributes:
        slowest: The most that a multiple can keep after NMO, which is that of one in water
            alone, or the most that the traces can sample.
    """

    def __init__(
        self,
        flat: Gather,
        velocity: VelocityFunction | None,
        water: Water,
        first_multiple: float,
        period: float,
        settings: RadonSettings,
    ) -> None:
        self.velocity, self.water, self.settings = velocity, water, settings
        distances = abs(flat.geometry.offset)
        reach = float(distances.max())
        resolution = period / (1 - (distances.min() / reach) ** 2)
        times = np.maximum(flat.times, max(first_multiple, period))
        sloth = water.velocity**-2.0 - (velocity(times) ** -2.0 if velocity else 0)
        in_water = settings.steepening * reach**2 * np.max(sloth / (2 * times))
        sampled = resolution * min(settings.span[0] * len(flat), settings.span[1])
        self.reach, self.resolution, self.slowest = reach, resolution, min(in_water, sampled)

    def span(self, cut: float) -> tuple[float, float]:
        """The least and greatest moveout worth fitting."""
        margin = self.settings.margin * self.resolution
        least = -max(margin, self.settings.overcorrection * self.slowest)
        return least, max(self.slowest, cut) + margin

    def grid(self, span: tuple[float, float]) -> Array:
        """Even moveouts that cover the span, one of which is exactly flat."""
        step = self.settings.step * self.resolution
        first = np.floor(span[0] / step)
        count = fft.fast_length(max(2, int(np.ceil(span[1] / step) - first) + 1))
        if count > MOST_PARABOLAS:
            raise InputError(
                f"Moveouts from {span[0]:g} to {span[1]:g} s need {count} parabolas",
                "Give --moveouts and --cut in seconds, at an offset near the largest",
            )
        return step * (first + np.arange(count))

    def cuts(self, times: Array, method: Method) -> Array:
        """What the method resolves, or what an error in the velocities leaves, if that is more."""
        speed = self.velocity(times) if self.velocity else self.water.velocity
        nmo = np.hypot(times, self.reach / speed) - abs(times)
        nmo = nmo if self.velocity else np.minimum(nmo, self.slowest)
        least = self.settings.least_cut * (2 if method == "least-squares" else 1)
        # NMO goes as one over the velocity squared, so its error is twice the velocity's.
        return np.maximum(least * self.resolution, 2 * self.settings.velocity_error * nmo)
