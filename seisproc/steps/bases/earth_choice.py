"""What --earth auto picks, from the geometry and from how the shots change along the survey."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Gather, Geometry
from seisproc.methods.prepare.band import measure_band
from seisproc.methods.survey.flatness import shot_likeness
from seisproc.segy.survey import GatherError
from seisproc.steps.common.step import Inputs

if TYPE_CHECKING:
    from seisproc.steps.bases.dipping import DippingStep

# Shots that are compared, and the correlation from which they show a flat earth.
COMPARED_SHOTS, ALIKE = 5, 0.9


def dipping_earth(step: DippingStep, inputs: Inputs) -> Literal["2d", "3d"] | None:
    """The earth that the survey needs, or None if it is flat. It notes which, and why.

    Raises InputError if the data could not be predicted over a dipping earth.
    """
    if step.source == "plane":
        raise _unfit("plane sources are taken a trace at a time")
    if inputs.survey.grouping != "shot":
        raise _unfit(f"the traces are gathered by {inputs.survey.grouping}, not by shot")
    if len(inputs.survey) < 3:
        raise _unfit(f"the input has only {notes.counted(len(inputs.survey), 'shot')}")
    try:
        with notes.collect():  # What muting has to say is said when these shots are processed.
            shots = [step.reflections(work.gather) for work in inputs.sample(COMPARED_SHOTS)]
    except GatherError as error:
        raise _unfit(error.cause) from None
    if not shots:
        raise _unfit("no shot has live traces")
    if (likeness := shot_likeness(shots)) >= ALIKE:
        notes.assume(
            f"The earth is taken as flat (--earth 1d): shots across the file correlate by"
            f" {likeness:.2f}."
        )
        return None
    geometry = inputs.survey.geometry()
    earth = _supported_earth(step, geometry[geometry.live], shots[0])
    notes.assume(
        f"The earth is taken as {earth} (--earth {earth}): the shots cover"
        f" {'a line' if earth == '2d' else 'an area'}, and correlate by only {likeness:.2f} across"
        " it, so the layers dip or fold."
    )
    return earth


def _supported_earth(step: DippingStep, geometry: Geometry, shot: Gather) -> Literal["2d", "3d"]:
    """A multiple's path needs a shot near each bounce: they must be close, and cover the spread."""
    from scipy.spatial import KDTree

    from seisproc.methods.survey.plan import survey_frame

    if not geometry.located.all():
        raise _unfit("the trace headers have no coordinates")
    earth: Literal["2d", "3d"] = "2d"
    try:
        frame, _ = survey_frame(geometry, 1)
    except InputError:
        if step.source == "line":
            raise
        earth, (frame, _) = "3d", survey_frame(geometry, 2)
    sources, receivers = frame.stations(geometry)
    places = np.unique(np.rint(sources), axis=0)
    wavelength = step.water_velocity * measure_band(shot.traces, shot.interval).period
    if (apart := np.median(KDTree(places).query(places, 2)[0][:, 1])) > 2 * wavelength:
        raise _unfit(f"the shots are {apart:.0f} m apart, over two wavelengths")
    covered, spread = np.ptp(places, axis=0), abs(receivers - sources).max(axis=0)
    for length, reach, way in zip(covered, spread, ("along", "across"), strict=False):
        if length < reach / 2:
            raise _unfit(
                f"the shots cover {length:.0f} m {way} the line, under half of the spread's"
                f" {reach:.0f} m"
            )
    return earth


def _unfit(cause: str) -> InputError:
    return InputError(cause, "Over dip, give a whole line of shots with coordinates")
