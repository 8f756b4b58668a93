"""Between a CMP as it was recorded or NMO-corrected, and its joint image."""

from collections.abc import Iterable

import numpy as np

from seisproc import notes
from seisproc.gather import Array, Gather
from seisproc.methods.cmp import moveout
from seisproc.methods.cmp.velocity import VelocityFunction
from seisproc.methods.lsjimp.imaging import JointImage
from seisproc.methods.lsjimp.settings import LsjimpSettings

# Undoing an NMO should move no more than this fraction of the samples past the end of the record.
MOST_LOST = 0.25


def without_nmo(gather: Gather, velocity: VelocityFunction) -> Gather:
    """An NMO-corrected gather as it was recorded."""
    arrivals = moveout.moveout_times(gather, velocity)[gather.traces != 0]
    if np.count_nonzero(arrivals > gather.times[-1]) > MOST_LOST * len(arrivals):
        notes.warn(
            "Without its NMO, much of the gather lies past the record's end, and keeps its"
            " multiples. If the offsets are in feet, add --units feet."
        )
    return moveout.inverse_nmo(gather, velocity)


def with_nmo_of(gather: Gather, traces: Array, velocity: VelocityFunction) -> Array:
    """Modelled traces with the NMO and the mute of this gather."""
    shown = (gather.traces != 0) | ~gather.geometry.live[:, None]
    return moveout.nmo(gather.with_traces(traces), velocity).traces * shown


def report_image(joint: JointImage, picked: Iterable[str], order: int, end: float) -> None:
    """Record the fit, and warn of `picked` generators whose multiples up to `end` s are missed."""
    notes.record(misfit=joint.misfit[-1], image_tie=joint.tie, pulse_delay=joint.pulse_delay)
    notes.record(**{f"{name} time": time for name, time in joint.horizons.items()})
    notes.record(**{f"{name} coefficient": r for name, r in joint.coefficients.items()})
    if not joint.coefficients:
        notes.warn("At some CMPs the record ends before the first multiple.")
    for name in sorted(joint.coefficients.keys() & set(picked)):
        r = joint.coefficients[name]
        if abs(r) < LsjimpSettings.faint and 2 * joint.horizons[name] < end:
            notes.warn(f"At some CMPs no multiple of {name} was found: check its picks in the QC.")
        # The first order left out, relative to the first.
        if (order + 2) * joint.horizons[name] < end and abs(r) ** order > LsjimpSettings.faint:
            notes.warn(f"{name} has multiples beyond order {order} in the record: raise --order.")


def regular_image(image: Array, reach: float, spacing: float) -> tuple[Array, Array]:
    """The offsets and traces, `spacing` m apart, of an image whose nodes span 0 to `reach` m."""
    offsets, nodes = np.arange(0, reach + spacing / 2, spacing), len(image)
    position = np.minimum(offsets / reach, 1)[:, None] * (nodes - 1)
    traces = np.maximum(1 - abs(position - np.arange(nodes)), 0) @ image
    return offsets, traces.astype(np.float32)
