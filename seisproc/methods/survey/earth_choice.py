"""Which earth a survey needs, from its geometry and from how its shots change along it."""

from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Gather, Geometry, SourceKind, Water
from seisproc.methods.prepare.band import measure_band
from seisproc.methods.prepare.shot import Shot
from seisproc.methods.survey.flatness import shot_likeness

# Shots that are compared, and the correlation from which they show a flat earth.
COMPARED_SHOTS, ALIKE = 5, 0.9
# The most traces whose headers are held at once to judge, place or draw a survey.
MAPPED_TRACES = 500_000
# The water bottom's dip matters from this many degrees.
CLEAR_DIP = 1.5


def choose_earth(
    shots: Sequence[Gather], geometry: Callable[[], Geometry], source: SourceKind, water: Water
) -> Literal["1d", "2d", "3d"]:
    """The earth that a survey needs; it notes why. Raises InputError if the survey is unfit for it.

    Args:
        shots: A few from all over the survey, without their direct wave.
        geometry: Reads that of up to `MAPPED_TRACES` traces, which a flat earth does without.
    """
    if not shots:
        raise unfit_for_dip("no shot has live traces")
    if (likeness := shot_likeness(shots)) >= ALIKE:
        notes.assume(
            f"The earth is taken as flat (--earth 1d): shots across the file correlate by"
            f" {likeness:.2f}."
        )
        return "1d"
    survey = geometry()
    earth = _supported_earth(survey[survey.live], shots[0], source, water)
    notes.assume(
        f"The earth is taken as {earth} (--earth {earth}): the shots cover"
        f" {'a line' if earth == '2d' else 'an area'}, and correlate by only {likeness:.2f} across"
        " it, so the layers dip or fold."
    )
    return earth


def warn_if_seabed_dips(shots: Sequence[Gather], water: Water, advice: str) -> None:
    """For a prediction that takes the earth as flat. The shots have no direct wave."""
    shots = [shot for shot in shots if shot.geometry.located.all()]
    if len(shots) < 2:
        return
    times = np.array([Shot.of(shot, water).first_arrival for shot in shots])
    places = [shot.geometry.midpoint[np.argmin(abs(shot.geometry.offset))] for shot in shots]
    apart = np.linalg.norm(np.diff(places, axis=0), axis=1)
    # A change of under half a period may be an error of picking.
    if np.ptp(times) < Shot.of(shots[0], water).period / 2 or not apart.any():
        return
    sines = water.velocity * abs(np.diff(times))[apart > 0] / (2 * apart[apart > 0])
    if (dip := np.degrees(np.arcsin(min(np.median(sines), 1)))) >= CLEAR_DIP:
        notes.warn(
            f"The seabed dips by about {dip:.0f} degrees, so multiples predicted for a flat earth"
            f" will arrive at the wrong time. {advice}."
        )


def _supported_earth(
    geometry: Geometry, shot: Gather, source: SourceKind, water: Water
) -> Literal["2d", "3d"]:
    """A multiple's path needs a shot near each bounce: they must be close, and cover the spread."""
    from scipy.spatial import KDTree

    from seisproc.methods.survey.plan import survey_frame

    if not geometry.located.all():
        raise unfit_for_dip("the trace headers have no coordinates")
    earth: Literal["2d", "3d"] = "2d"
    try:
        frame, _ = survey_frame(geometry, 1)
    except InputError:
        if source == "line":
            raise
        earth, (frame, _) = "3d", survey_frame(geometry, 2)
    sources, receivers = frame.stations(geometry)
    stations = np.unique(np.rint(sources), axis=0)
    wavelength = water.velocity * measure_band(shot.traces, shot.interval).period
    if (apart := np.median(KDTree(stations).query(stations, 2)[0][:, 1])) > 2 * wavelength:
        raise unfit_for_dip(f"the shots are {apart:.0f} m apart, over two wavelengths")
    covered, spread = np.ptp(stations, axis=0), abs(receivers - sources).max(axis=0)
    for length, reach, way in zip(covered, spread, ("along", "across"), strict=False):
        if length < reach / 2:
            raise unfit_for_dip(
                f"the shots cover {length:.0f} m {way} the line, under half of the spread's"
                f" {reach:.0f} m"
            )
    return earth


def unfit_for_dip(cause: str) -> InputError:
    """The error for a survey that can be predicted only as a flat earth."""
    return InputError(cause, "Over dip, give a whole line of shots with coordinates")
