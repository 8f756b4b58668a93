"""What the data show of how they were recorded: depths, the scale of Vz, and what is lacking."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Literal, Self

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather, SourceKind, SourceShape, Water
from seisproc.methods.deghosting.cable import has_angles
from seisproc.methods.deghosting.calibration import Calibration, calibrate_vz
from seisproc.methods.deghosting.deghosting import Deghosting, Side
from seisproc.methods.deghosting.notches import NotchFit, fit_notches, vertical_spectrum
from seisproc.methods.deghosting.profile import cables, is_level
from seisproc.methods.deghosting.settings import DeghostSettings
from seisproc.methods.deghosting.shot import without_direct_wave
from seisproc.methods.prepare.band import warn_of_aliasing
from seisproc.methods.prepare.direct_wave import Removal
from seisproc.methods.prepare.shot import Shot
from seisproc.numerics.envelope import vertex
from seisproc.numerics.selection import nearest

# Gathers, spread over the file, from which depths and the scale of Vz are estimated.
SAMPLED = 5
# Checking depths takes several trials, so it uses fewer gathers, and only their nearest traces.
DEPTH_CHECKED, NEAR_TRACES = 2, 64
# Pressure and Vz that correlate less than this give no scale worth having, or a doubtful one.
LEAST_COHERENCE, GOOD_COHERENCE = 0.3, 0.8
# A given scale is queried if the data's differs from it by more than this factor.
SCALE_TOLERANCE = 1.3
# The first step and the reach, in m, of the search for an error that a cable's depths share.
STEP, GREATEST_ERROR = 0.5, 3.0
# A notch that is filled less than this is as good as empty.
NEGLIGIBLE = 0.005
# Another depth is believed if it divides the misfit by this much. A notch's fill varies more by
# chance than a fit's residual does.
LEAST_GAIN = {"notch_fill": 5.0, "unexplained_share": 1.6}
# It must also leave less misfit than this.
GREATEST_MISFIT = 0.15

# Gives the pressure, and any Vz, of up to so many shots from all over a survey.
Sample = Callable[[int], Iterable[tuple[Gather, Gather | None]]]


def calibrate_cable(
    pressure: Gather,
    vz: Gather | None = None,
    *,
    source: SourceKind = "point",
    water: Water = Water(),
) -> tuple[Gather, Gather | None]:
    """One shot's pressure and Vz, with the depths and the scale that the command would estimate.

    Depths of 0 come from the ghost notches, and stay 0 if none shows. Without Vz, the receivers
    are moved to where their ghost shows them to be. Vz is scaled as by `--vz-scale auto`.

    Args:
        pressure: One shot, in Pa.
        vz: Its vertical particle velocity, in any units and of either polarity.
        source: The source's shape: "point", "line" or "plane".
        water: Its velocity turns notches into depths, and its impedance pressure into Vz.

    Example:
        >>> shot = seisproc.read("sample_data/marine_shot.sgy")[0].with_depths(receiver=0)
        >>> pressure, _ = methods.calibrate_cable(shot)
        >>> bool(pressure.geometry.receiver_depth.all())
        True
    """

    def sample(count: int) -> list[tuple[Gather, Gather | None]]:
        return [(pressure, vz)]

    found = Recording(source, water).with_notch_depths(sample, ("source", "receiver"), ())
    found = found.with_vz_scale(sample, "auto") if vz else found.with_corrected_depths(sample)
    return found.at_depths(pressure), vz and found.geophone(pressure, vz)


@dataclass(frozen=True)
class Recording:
    """What was estimated once for all the shots of a survey.

    Attributes:
        notches: Give the depths that the headers leave at 0.
        depth_correction: Metres to add to the receiver depths.
        vz_scale: The factor that turns Vz into m/s.
    """

    source: SourceKind
    water: Water
    notches: NotchFit | None = None
    depth_correction: float = 0.0
    vz_scale: float = 1.0

    def at_depths(self, gather: Gather) -> Gather:
        """The gather at its own depths, corrected, or else at those of the notches."""
        geometry, fit = gather.geometry, self.notches
        source = fit.source_depth if fit and not geometry.source_depth.any() else None
        depths, known = geometry.receiver_depth, geometry.receiver_depth > 0
        if not known.any():
            depths = depths + ((fit and fit.receiver_depth) or 0)
        elif not known.all():
            notes.assume("Receivers with no depth were given their neighbours'.")
            order = np.flatnonzero(known)[np.argsort(geometry.offset[known])]
            between = np.interp(geometry.offset, geometry.offset[order], depths[order])
            depths = np.where(known, depths, between)
        return gather.with_depths(source, depths + self.depth_correction * (depths > 0))

    def cables(self, gather: Gather) -> list[Array]:
        """The rows of each cable, from the nearest to the source."""
        if self.source == "plane":
            return [np.arange(len(gather))]
        return sorted(cables(gather.geometry), key=lambda r: abs(gather.geometry.offset[r]).min())

    def geophone(self, pressure: Gather, component: Gather, vertical: bool = True) -> Gather:
        """A component in m/s, at the pressure's depths. Only Vz takes the scale's polarity."""
        geometry = self.at_depths(pressure).geometry
        gather = component.with_depths(geometry.source_depth, geometry.receiver_depth)
        scale = self.vz_scale if vertical else abs(self.vz_scale)
        return gather if scale == 1 else gather.with_traces(gather.traces * scale)

    def with_notch_depths(
        self, sample: Sample, wanted: Collection[str], required: Collection[str]
    ) -> Self:
        """Estimate those of the `wanted` depths, "source" and "receiver", that are missing.

        One that no notch gives is an error if it is `required`.
        """
        gathers = [self.at_depths(pressure) for pressure, _ in sample(SAMPLED)]
        known = {
            "source": [g.geometry.source_depth.mean() for g in gathers],
            "receiver": [
                g.geometry.receiver_depth[abs(g.geometry.offset).argmin()] for g in gathers
            ],
        }
        missing = [whose for whose in known if whose in wanted and not all(known[whose])]
        if not missing:
            return self
        spectra = [vertical_spectrum(self._muted(gather), self.water) for gather in gathers]
        level = np.mean([level for _, level in spectra], axis=0)
        given = (float(np.median(depths)) if all(depths) else None for depths in known.values())
        notches = fit_notches(spectra[0][0], level, self.water, *given)
        for whose in missing:
            if depth := getattr(notches, f"{whose}_depth"):
                notes.record(**{f"{whose}_depth": depth})
                notes.assume(
                    f"The headers have no {whose} depth. A ghost notch at "
                    f"{self.water.velocity / (2 * depth):.0f} Hz gives {depth:.1f} m "
                    f"(--{whose}-depth)."
                )
            elif whose in required:
                raise InputError(
                    f"the headers have no {whose} depth, and no ghost notch in the data's band"
                    " gives it",
                    f"Give --{whose}-depth",
                )
        return replace(self, notches=notches)

    def with_corrected_depths(self, sample: Sample) -> Self:
        """Move the receiver depths to where the pressure's ghost shows them to be."""
        if self.source == "plane":
            return self
        gathers = [self.at_depths(pressure) for pressure, _ in sample(DEPTH_CHECKED)]
        cables = [self._muted(gather[self.cables(gather)[0]]) for gather in gathers]
        if shift := depth_correction(cables, self.source, self.water):
            notes.record(depth_correction=shift)
            notes.warn(
                f"The ghost puts the receivers {abs(shift):.1f} m "
                f"{'deeper' if shift > 0 else 'shallower'} than they were taken to be, and was "
                "removed from there. Check the depths and --water-velocity, or give --trust-depths."
            )
        return replace(self, depth_correction=shift)

    def with_vz_scale(self, sample: Sample, given: float | Literal["auto"]) -> Self:
        """Estimate the scale of Vz, or query a given one that the data contradict."""
        fits = []
        for recorded, vz in sample(SAMPLED if given == "auto" else 1):
            pressure = self.at_depths(recorded)
            rows = self.cables(pressure)[0]
            if vz and pressure.geometry.receiver_depth.all():
                fits.append(calibrate_vz(pressure[rows], vz[rows], self.source, self.water))
        scale, coherence = map(float, np.median(fits or [Calibration(1.0, 0.0)], axis=0))
        if given != "auto":
            agrees = 1 / SCALE_TOLERANCE < scale / given < SCALE_TOLERANCE
            if coherence > GOOD_COHERENCE and not agrees:
                notes.warn(
                    f"Vz fits the pressure when multiplied by {scale:.3g}, not by {given:g}. "
                    "Check its units and polarity, or give --vz-scale auto."
                )
            return replace(self, vz_scale=given)
        if coherence < LEAST_COHERENCE:
            raise InputError(
                f"pressure and Vz correlate by only {coherence:.2f}, so they give no scale",
                "Check that --vz is this file's vertical component and that the receiver depth "
                "is right, or give --vz-scale a number",
            )
        notes.record(vz_scale=scale, vz_coherence=coherence)
        notes.assume(f"Vz was multiplied by {scale:.5g}, which the pressure gives (--vz-scale).")
        if coherence < GOOD_COHERENCE:
            notes.warn(
                f"Pressure and Vz correlate by only {coherence:.2f}, so the scale of Vz is "
                "uncertain. Check the receiver depth, and the noise on Vz."
            )
        return replace(self, vz_scale=scale)

    def _muted(self, gather: Gather) -> Gather:
        with notes.collect():
            return without_direct_wave(gather, None, self.source, self.water, "mute")[0]


def depth_correction(cables: Sequence[Gather], source: SourceShape, water: Water) -> float:
    """The m to add to the receiver depths for their ghost to fit; 0 unless that is clear.

    A sensor's bias or the tide moves them all. The cables hold pressure with no direct wave. The
    misfit is what fills a level cable's first notch, or what the image sources leave on any other.
    """
    cables = [cable[nearest(cable.geometry.offset, NEAR_TRACES)] for cable in cables]
    level = {is_level(cable.geometry) for cable in cables}
    usable = all(has_angles(c.geometry.offset) and c.geometry.receiver_depth.all() for c in cables)
    if len(level) != 1 or not usable:
        return 0.0
    figure = "notch_fill" if level.pop() else "unexplained_share"
    deghosting = Deghosting(source, water, "receiver")
    reach = min(GREATEST_ERROR, *(cable.geometry.receiver_depth.min() / 2 for cable in cables))

    @cache
    def misfit(shift: float) -> float:
        found = []
        for cable in cables:
            with notes.collect() as said:
                deghosting.hydrophones(
                    cable.with_depths(None, cable.geometry.receiver_depth + shift)
                )
            found.append(said.figures[figure])
        return float(np.mean(found)) + NEGLIGIBLE * (figure == "notch_fill")

    shift = 0.0
    while (best := min(shift, shift - STEP, shift + STEP, key=misfit)) != shift:
        if abs(shift := best) > reach - 2 * STEP:
            return 0.0
    if not shift:
        return 0.0
    for step in (2 * STEP, STEP / 2):
        shift += step * float(vertex(*-np.array([misfit(shift + s) for s in (-step, 0, step)])))
    if figure == "notch_fill" and not all(_shows_notch(cable, shift, water) for cable in cables):
        return 0.0
    return shift if misfit(shift) < min(misfit(0.0) / LEAST_GAIN[figure], GREATEST_MISFIT) else 0.0


def _shows_notch(cable: Gather, shift: float, water: Water) -> bool:
    """Whether the shifted cable's notch and its flank are in the band. Beyond it none is filled."""
    notch = water.velocity / (2 * (cable.geometry.receiver_depth.mean() + shift))
    flank = 1 + DeghostSettings.notch_flanks[1] / (2 * np.pi)
    return bool(flank * notch < Shot.of(cable).band.quantile(1 - DeghostSettings.faint))


def removable_ghosts(pressure: Gather, side: Side, has_vz: bool) -> list[Side]:
    """Those of the ghosts asked for that can be removed. The others are reported."""
    geometry = pressure.geometry
    known: dict[Side, bool] = {
        "source": bool(geometry.source_depth.any()),
        "receiver": bool(has_vz or geometry.receiver_depth.any()),
    }
    asked = [whose for whose in known if side in ("both", whose)]
    removed, left = ([w for w in asked if known[w] == state] for state in (True, False))
    for whose in left:
        notes.warn(
            f"The {whose}'s ghost was left in: the headers have no {whose} depth, and no notch "
            f"in the data's band gives it. Give --{whose}-depth to remove it."
        )
    notes.record(ghosts_removed=removed, ghosts_left=left)
    return removed


def warn_of_limits(cable: Gather, water: Water, direct_wave: Removal) -> None:
    """Warn of aliasing, and of a water bottom that may hide the direct wave."""
    if not has_angles(cable.geometry.offset):
        return
    with notes.collect():
        shot = Shot.of(cable, water).denoised()[0]
    warn_of_aliasing(shot.spacing, water.velocity, shot.band)
    shallow = shot.first_arrival < shot.settings.pulse * shot.period
    if shallow and direct_wave == "auto" and not shot.has_direct_wave:
        notes.warn(
            "The seabed is so shallow that its reflection may hide a direct wave, which would "
            "be amplified. If the shots are raw, give --wavelet with --direct-wave subtract, "
            "or --max-boost 20."
        )
