"""Views of the same traces in several files: a job's steps, or the files that `compare` is given.

Each view reads a bounded number of traces, so memory does not follow the files.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Geometry, Water
from seisproc.methods.cmp.picking import scan_velocities
from seisproc.methods.cmp.velocity import VelocityField, VelocityFunction
from seisproc.methods.prepare.band import measure_band
from seisproc.methods.stacking import stack
from seisproc.methods.verification.planting import land_velocity
from seisproc.numerics.selection import at_most, count_distances, nearest, spread
from seisproc.qc.line import Line, find_line
from seisproc.qc.page import MOST_VALUES
from seisproc.qc.standard import energy_figures, offset_order
from seisproc.qc.trends import Rows
from seisproc.qc.views import View, decimated, strides_for
from seisproc.segy.survey import Survey
from seisproc.text import picks

TYPICAL_GATHERS = WORST_GATHERS = 3
# A section needs this many gathers, and shows no more than that many.
FEWEST_GATHERS, MOST_GATHERS = 8, 400
# Traces read from each gather for its energy, each CMP for its stack, and for velocities.
ENERGY_FOLD, STACK_FOLD, VELOCITY_FOLD = 8, 16, 64
SPECTRUM_VELOCITIES = np.arange(1300.0, 4501.0, 40.0)


@dataclass(frozen=True)
class Flow:
    """Files with matching traces, in the order of their making.

    Attributes:
        lead: The file whose headers and gathers hold for all.
        velocity: Picks for the brute stack. Without them, the last file is scanned.
    """

    surveys: Sequence[Survey]
    lead: Survey
    velocity: Path | None = None
    nmo_applied: bool = False
    is_land: bool = False

    def whole_file(self) -> list[View]:
        """Those that the data allow of the brute stack, the near traces and a velocity spectrum."""
        if self.lead.grouping == "block":
            every = np.arange(0, self.lead.trace_count, 1 + self.lead.trace_count // 4000)
            return self._gather("Section", "", every) if len(self.lead) > 1 else []
        if count_distances(self.lead.geometry(self._middle).offset) < 4:
            return self._near_traces()
        return self._brute_stack() + self._near_traces() + self._spectrum()

    def gathers(self, steps: Mapping[str, Rows]) -> list[View]:
        """Gathers spread over the file, and the worst for each step, by its rows of figures."""
        count, views = len(self.lead), []
        label = self.lead.gather_label
        worst: dict[int, tuple[float, str, str]] = {}
        for name, rows in steps.items() if count > TYPICAL_GATHERS else ():
            departure, row, reason = _worst(rows)
            if departure and (index := self.index_of(row)) is not None:
                worst.setdefault(index, (departure, f"Worst for {name}: {label(index)}", reason))
        shown = {i: (label(i).capitalize(), "") for i in spread(count, TYPICAL_GATHERS).tolist()}
        shown |= {i: worst[i][1:] for i in sorted(worst, key=worst.__getitem__)[-WORST_GATHERS:]}
        for index, (title, caption) in shown.items():
            views += self._gather(title, caption, self.lead.gather_traces(index))
        return views

    def index_of(self, label: str) -> int | None:
        """The gather of this label, if there is one."""
        gathers = range(len(self.lead))
        return next((index for index in gathers if self.lead.gather_label(index) == label), None)

    def changes(self, file: int) -> Rows:
        """How a file differs from the one before it, on a few traces of many gathers."""
        rows = []
        for index, traces in self._samples.items():
            before, after = (_samples_of(self.surveys[i], traces) for i in (file - 1, file))
            rows.append({"label": self.lead.gather_label(index)} | energy_figures(before, after))
        return rows

    @cached_property
    def _middle(self) -> Array:
        return self.lead.gather_traces(len(self.lead) // 2)

    @cached_property
    def _samples(self) -> dict[int, Array]:
        """By gather, a few live traces: the nearest, and others out to the far offsets."""
        found = {}
        for index in spread(len(self.lead), MOST_GATHERS).tolist():
            if len(outwards := self._outwards(self.lead.gather_traces(index))):
                found[index] = outwards[at_most(ENERGY_FOLD, len(outwards))]
        return found

    def _outwards(self, traces: Array) -> Array:
        """The live ones, from near to far."""
        geometry = self.lead.geometry(traces)
        return traces[geometry.live][nearest(geometry.offset[geometry.live])]

    def _read(self, traces: Array, surveys: Iterable[Survey] = ()) -> Iterator[Gather]:
        """These traces of each file, on one time axis though they may start at different times."""
        lead, geometry = self.lead, self.lead.geometry(traces)
        starts = lead.locator.starts(lead.layout.headers(traces))
        lags = np.rint((starts - starts.min()) / lead.interval).clip(0, 4 * lead.samples)
        for survey in surveys or self.surveys:
            samples = _samples_of(survey, traces)
            if lags.any():
                padded = np.pad(samples, ((0, 0), (0, int(lags.max()))))
                samples = np.array(list(map(np.roll, padded, lags.astype(int))))
            yield Gather(samples, lead.interval, geometry, float(starts.min()))

    def _view(self, title: str, caption: str, headers: dict[str, Array], traces: Array) -> View:
        """These traces, thinned as they are read if they could not fit in half a page."""
        room = MOST_VALUES / 2 / len(self.surveys)
        across, down = strides_for(len(traces), self.lead.samples, room)
        panels = []
        for gather in self._read(traces[::across]):
            panels.append(decimated(gather.traces, down))
        headers = {name: values[::across] for name, values in headers.items()}
        axis = gather.start, gather.interval * down
        return View(title, caption, headers, *axis, panels, strides=(across, down))

    def _gather(self, title: str, caption: str, traces: Array) -> list[View]:
        geometry = self.lead.geometry(traces)
        traces, geometry = traces[geometry.live], geometry[geometry.live]
        if not len(traces):
            return []
        headers = {"Trace": 1 + self.lead.layout.places(traces), "Offset (m)": geometry.offset}
        if (order := offset_order(geometry.offset)) is not None:
            traces, headers = traces[order], {k: headers[k][order] for k in reversed(headers)}
        elif np.all(np.diff(geometry.cdp) > 0):
            headers = {"CDP": geometry.cdp} | headers
        return [self._view(title, caption, headers, traces)]

    def _near_traces(self) -> list[View]:
        if len(self._samples) < FEWEST_GATHERS:
            return []
        groups, gathers = self.lead.groups, np.array(list(self._samples))
        traces = np.array([each[0] for each in self._samples.values()])
        name, numbers = "Gather", gathers + 1
        if len(groups.names) == 1:
            name, numbers = (
                groups.names[0].capitalize().replace("Cdp", "CDP"),
                groups.keys[gathers, 0],
            )
        headers = {name: numbers, "Offset (m)": self.lead.geometry(traces).offset}
        return [self._view("Near traces", "The nearest trace of each gather.", headers, traces)]

    @cached_property
    def _line(self) -> Line | None:
        return find_line(self.lead) if len(self.lead) >= FEWEST_GATHERS else None

    def _brute_stack(self) -> list[View]:
        if (line := self._line) is None:
            return []
        velocity, source = self._velocities(line)
        traces = [each[spread(len(each), STACK_FOLD)] for each in line.cmps]
        cmp = np.repeat(np.arange(len(traces)), list(map(len, traces)))
        down = strides_for(len(traces), self.lead.samples, MOST_VALUES / 2 / len(self.surveys))[1]
        panels = []
        for gather in self._read(np.concatenate(traces)):
            gather = replace(gather, geometry=line.numbered(gather.geometry))
            blocks = (gather[cmp // 8 == block] for block in range(cmp[-1] // 8 + 1))
            panels.append(decimated(stack(blocks, velocity).traces, down))
        caption = f"Up to {STACK_FOLD} traces of each CMP shown{line.where}, {source}."
        headers, axis = {line.label: line.positions}, (gather.start, gather.interval * down)
        return [View("Brute stack", caption, headers, *axis, panels, strides=(1, down))]

    def _velocities(self, line: Line) -> tuple[VelocityField | VelocityFunction | None, str]:
        if self.nmo_applied:
            return None, "with the NMO that they have"
        controls = [self._control(traces, self.surveys[-1:])[0] for traces in line.controls]
        places = [line.numbered(gather.geometry) for gather in controls]
        with notes.collect():  # a brute stack's doubts are not the job's
            if self.velocity:
                field = picks.read_velocity(self.velocity, Geometry.joined(places))[0]
                return field, f"with the velocities of {self.velocity.name}"
            words = picks.natural_words(places[0])
            locations = [np.median(picks.locations_of(each, words), axis=0) for each in places]
            with suppress(InputError):
                if not self.is_land:
                    found = scan_velocities(zip(locations, controls, strict=True), Water())
                    field = VelocityField(np.array(list(found)), list(found.values()))
                    return field, f"with velocities scanned at {notes.counted(len(found), 'CMP')}"
            guessed = land_velocity(controls[len(controls) // 2])
            return guessed, "with velocities guessed from the first breaks"

    def _control(self, traces: Array, surveys: Iterable[Survey] = ()) -> list[Gather]:
        """Enough of these traces for a velocity analysis."""
        traces = self._outwards(traces)
        return list(self._read(traces[spread(len(traces), VELOCITY_FOLD)], surveys))

    def _spectrum(self) -> list[View]:
        from seisproc.methods.cmp.velocity_scan import stack_power

        traces, place = self._middle, self.lead.gather_label(len(self.lead) // 2)
        if line := self._line:
            middle = len(line.controls) // 2
            traces, place = line.controls[middle], "the CMPs at the middle of the line"
        if self.nmo_applied or self.is_land or not self.lead.geometry(traces).live.any():
            return []
        gathers = self._control(traces)
        first = gathers[0]
        period = measure_band(first.traces, first.interval).period
        trials = np.repeat(SPECTRUM_VELOCITIES[:, None], first.samples, axis=1)
        panels = [
            stack_power(gather, trials, 2 * period)[1].astype(np.float32) for gather in gathers
        ]
        caption = f"Semblance on {place}. Multiples are slower than the primaries about them."
        headers = {"Velocity (m/s)": SPECTRUM_VELOCITIES}
        axis = first.start, first.interval
        return [View("Velocity spectrum", caption, headers, *axis, panels, signed=False)]


def _worst(rows: Rows) -> tuple[float, str, str]:
    """How far the worst gather departs from the usual one in dB, its label, and the reason."""
    if failed := next((row for row in rows if row.get("error")), None):
        return np.inf, failed["label"], f"It failed: {failed['error']}"
    rows = [row for row in rows if row.get("energy_change_db") is not None]
    if not rows:
        return 0.0, "", ""
    changes = np.array([row["energy_change_db"] for row in rows])
    usual = np.median(changes)
    index = int(np.argmax(abs(changes - usual)))
    reason = f"Its energy changed by {changes[index]:+.2f} dB, against the usual {usual:+.2f} dB."
    return abs(changes[index] - usual), rows[index]["label"], reason


def _samples_of(survey: Survey, traces: Array) -> Array:
    samples = survey.layout.read(traces)[1]
    return samples if np.isfinite(samples).all() else np.nan_to_num(samples, posinf=0, neginf=0)
