"""What a file holds, from one pass over its traces."""

from typing import Any

import numpy as np

from seisproc.errors import InputError
from seisproc.gather import Array, Water
from seisproc.segy.geometry import FOOT
from seisproc.segy.samples import FORMATS
from seisproc.segy.survey import Survey

LONG_SPREAD = 10e3  # m; few streamers are longer


def summarise(survey: Survey) -> dict[str, Any]:
    """The keys of `info --json`. Lengths are in m and times in s; a range is [least, greatest]."""
    layout = survey.layout
    fields = layout.fields
    revision = f"{fields['major_revision']}.{fields['minor_revision']}"
    summary = {
        "file": str(survey.path),
        "kind": "SU" if layout.is_su else f"SEG-Y revision {revision}",
        "byte_order": "big" if layout.order == ">" else "little",
        "sample_format": FORMATS[layout.code].name,
        "units": "feet" if survey.locator.unit == FOOT else "metres",
        "traces": survey.trace_count,
        "samples": survey.samples,
        "interval": survey.interval,
        "start": survey.start,
        "coordinates": survey.locator.coordinates != "ignore",
        "components": list(survey.locator.components) or None,
        **_gathers(survey),
        **_traces(survey),
    }
    return summary | {"problems": _problems(survey, summary)}


def _starts_are_mixed(survey: Survey) -> bool:
    for traces in survey.groups.sample():
        headers = survey.layout.headers(traces)
        if len(np.unique(survey.locator.starts(headers)[survey.locator.live(traces, headers)])) > 1:
            return True
    return False


def _gathers(survey: Survey) -> dict[str, Any]:
    sizes = survey.groups.sizes
    steps = []
    for traces in survey.groups.sample():
        geometry = survey.geometry(traces)
        steps += np.diff(np.unique(geometry.offset[geometry.live])).tolist()
    return {
        "gathers": len(survey),
        "grouped_by": ", ".join(survey.groups.names),
        "traces_per_gather": [int(sizes.min()), int(sizes.max())],
        "trace_spacing": round(float(np.median(steps)), 3) if steps else None,
    }


def _traces(survey: Survey) -> dict[str, Any]:
    locator = survey.locator
    counts = dict.fromkeys(("dead_traces", "auxiliary_traces", "non_finite_traces"), 0)
    ranges: dict[str, list[float] | None] = {}

    def widen(name: str, values: Array) -> None:
        known = np.append(values.astype(float), ranges.get(name) or [])
        ranges[name] = (
            [float(f"{v:.9g}") for v in (known.min(), known.max())] if len(known) else None
        )

    for traces in survey.layout.chunks():
        headers, samples = survey.layout.read(traces)
        geometry = locator.geometry(headers)
        auxiliary, peak = locator.auxiliary(headers), abs(samples).max(axis=1)
        live = geometry.live & (peak != 0)
        counts["dead_traces"] += int(np.sum(~live & ~auxiliary))
        counts["auxiliary_traces"] += int(auxiliary.sum())
        counts["non_finite_traces"] += int(np.sum(live & ~np.isfinite(peak)))
        widen("offsets", geometry.offset[live])
        widen("source_depths", geometry.source_depth[live])
        widen("receiver_depths", geometry.receiver_depth[live])
        widen("start_times", locator.starts(headers)[live])
        widen("peak_amplitudes", peak[live & np.isfinite(peak)])
    return {**ranges, **counts}


def _problems(survey: Survey, summary: dict[str, Any]) -> list[str]:
    """What would stop a method, or limit it."""
    if summary["offsets"] is None:
        return ["No trace is live, so there is nothing to process."]
    doubt: InputError | None = survey.locator.doubt
    spacing = summary["trace_spacing"]
    aliasing = Water().velocity / (2 * spacing) if spacing else np.inf
    reach = max(map(abs, summary["offsets"]))
    has_unit = survey.dialect.units or survey.layout.fields["units"]
    checks = [
        (doubt, doubt and f"Offsets are in doubt: {doubt.cause}. {doubt.remedy}."),
        (
            summary["non_finite_traces"],
            f"{summary['non_finite_traces']} traces hold NaN or infinite samples: mark them dead,"
            " or give --on-error pass or zero.",
        ),
        (
            not any(summary["offsets"]),
            "There are no offsets, so only --source plane and subtract can run. If they are in"
            " other bytes, give --header-map offset=BYTE; `seisproc geometry` writes new ones.",
        ),
        (
            not has_unit and reach > LONG_SPREAD,
            f"Offsets reach {reach:.0f}, and the file names no unit. If they are feet, give"
            " --units feet.",
        ),
        (
            _starts_are_mixed(survey),
            "Traces of one gather start at different times (byte 109), which only --source plane"
            " can take. Shift them with `seisproc convert --align`, or give --start if that word is"
            " junk.",
        ),
        (not summary["coordinates"], "There are no coordinates, which --earth 2d and 3d need."),
        (
            summary["traces_per_gather"][1] == 1 and survey.trace_count > 1,
            "Each gather has one trace: name the word that groups them with --gather, such as cdp.",
        ),
        (
            not any(summary["source_depths"]) or not any(summary["receiver_depths"]),
            "Source or receiver depths are missing: deghost will estimate them from the notches,"
            " unless given --source-depth and --receiver-depth.",
        ),
        (
            summary["receiver_depths"][0] < 0,
            "Receivers lie above sea level (byte 41 is positive). For marine data give"
            " --receiver-depth.",
        ),
        (
            aliasing < 0.25 / survey.interval and aliasing < 60,
            f"At this trace spacing, horizontal waves in water alias above {aliasing:.0f} Hz.",
        ),
    ]
    return [str(message) for found, message in checks if found]
