"""Traces whose coordinates contradict their offset word, in a file where most agree.

Navigation drops out for a receiver, a source or a whole shot. The neighbours show which word is
wrong, and where the trace belongs.
"""

from dataclasses import replace
from itertools import compress, pairwise

import numpy as np

from seisproc.errors import InputError
from seisproc.gather import Array
from seisproc.segy.ends import ROUNDING, Ends
from seisproc.segy.geometry import Locator
from seisproc.segy.layout import contiguous

NEIGHBOURS = 1000  # traces each way that may speak for a stray
SHORTEST_RUN = 8  # traces


class Strays:
    """Collects a file's strays, chunk by chunk. `headers` are a sample of its live traces'."""

    def __init__(self, locator: Locator, headers: Array, trusts_coordinates: bool) -> None:
        self.locator, ends = locator, Ends.of(locator, headers)
        usual = ~ends.is_blank | ends.is_blank.all()
        # No spread reaches several times as far as most of its traces do.
        reach = np.percentile(ends.distance[usual], 60, method="lower")
        stated = np.percentile(abs(ends.offset), 90)
        self.limit = max(3 * stated, (3 if stated else 30) * reach, 100)
        usual &= ends.distance <= self.limit
        self.slack = ROUNDING + 2 * locator.resolution(headers)
        # An offset word that is only nominal, as on several cables, says little of one trace.
        is_off = (ends.misfit > self.slack + 0.005 * ends.distance)[usual]
        shots = np.unique(locator.value(headers, "fldr")[usual], return_inverse=True)[1]
        is_rare = np.mean(is_off) < 0.2 or np.mean(np.bincount(shots, is_off) > 0) <= 0.5
        self.is_exact = is_rare and not trusts_coordinates
        self.trusts_coordinates = trusts_coordinates
        self.keys: list[int] = []
        self.places: list[Array] = []
        self.found: dict[str, list[int]] = {"coordinates": [], "offset word": []}
        self.doubt: InputError | None = None

    def look(self, traces: Array, headers: Array) -> None:
        """Settle the strays among these live traces."""
        if self.doubt or not (is_stray := self._is_stray(Ends.of(self.locator, headers))).any():
            return
        locator, layout = self.locator, self.locator.layout
        first = max(traces[0] - NEIGHBOURS, 0)
        around = np.arange(first, min(traces[-1] + NEIGHBOURS, layout.trace_count))
        headers = layout.headers(around)
        ends, keys = Ends.of(locator, headers), locator.keys(headers)
        sound = np.flatnonzero(locator.live(around, headers) & ~self._is_stray(ends))
        shot = locator.value(headers, "fldr") + 1j * locator.value(headers, "ep")
        cmp = locator.value(headers, "cdp")
        for row in (traces[is_stray] - first).tolist():
            in_shot = sound[shot[sound] == shot[row]]
            in_cmp = sound[(cmp[sound] == cmp[row]) & (cmp[row] != 0)]
            if len(in_shot):  # one record number may serve a whole file
                nearest = ends.source[in_shot[abs(in_shot - row).argmin()]]
                in_shot = in_shot[np.hypot(*(ends.source[in_shot] - nearest).T) < self.slack]
            place = self._settle(ends, row, in_shot, in_cmp, first + row)
            if self.doubt:
                return
            if place is not None:
                self.keys.append(int(keys[row]))
                self.places.append(place)

    def mended(self) -> Locator:
        """The locator with the strays in their places. It says what was done."""
        outcomes = {
            "coordinates": "so the neighbours and any offset word place it",
            "offset word": "so the coordinates are used",
        }
        layout = self.locator.layout
        for wrong, traces in self.found.items():
            if traces and not self.doubt:
                layout.warn(
                    f"the {wrong} of {layout.named(traces)} cannot be right, {outcomes[wrong]}."
                    " Headers are not changed; --coordinates overrides."
                )
        keys, rows = np.unique(np.array(self.keys, np.uint64), return_index=True)
        places = np.reshape(self.places, (-1, 5))[rows]
        return replace(self.locator, strays=(keys, places), doubt=self.doubt)

    def _is_lost(self, ends: Ends) -> Array:
        is_far = (ends.distance > self.limit) & ((ends.misfit > self.slack) | (ends.offset == 0))
        return ends.is_blank | (is_far & (ends.has_zero | (not self.trusts_coordinates)))

    def _is_stray(self, ends: Ends) -> Array:
        differs = ends.misfit > 2 * self.slack + 0.03 * ends.distance
        return self._is_lost(ends) | (differs & self.is_exact)

    def _settle(
        self, ends: Ends, row: int, in_shot: Array, in_cmp: Array, trace: int
    ) -> Array | None:
        """Source x and y, receiver x and y, and whether they are known; None keeps the trace's."""
        one = Ends(ends.source[[row]], ends.receiver[[row]], ends.offset[[row]])
        source, receiver, stated = one.source[0], one.receiver[0], abs(one.offset[0])
        if len(in_shot) > 1:
            moved = replace(one, source=ends.source[in_shot[:1]])
            is_mended = moved.misfit[0] <= self.slack and moved.distance[0] <= self.limit
            if is_mended and (stated or receiver.any()):
                self.found["coordinates"].append(trace)
                return np.hstack([moved.source[0], receiver, 1])
        peers = in_shot if len(in_shot) > 1 else in_cmp
        is_lost, is_stated = self._is_lost(one)[0], 0 < stated <= self.limit
        if not is_lost:
            by_place, by_word = (_fits(ends, row, peers, x) for x in (one.distance[0], stated))
            is_slight = one.misfit[0] < 0.3 * stated and (by_place or not by_word)
            if is_slight and len(peers):
                return None
            if (by_place and not by_word) or is_slight or not is_stated:
                self.found["offset word"].append(trace)
                return None
            is_stated = by_word and not by_place
        if not is_stated:
            self.doubt = self._doubt(one, trace)
            return None
        self.found["coordinates"].append(trace)
        apart = self._apart(ends, row, peers)
        if len(in_shot) > 1:
            source = ends.source[in_shot[0]]
        elif len(in_cmp):
            source = np.mean((ends.source + ends.receiver)[in_cmp], axis=0) / 2 - apart / 2
        elif receiver.any() and not source.any():
            source = receiver - apart
        return np.hstack([source, source + apart, source.any() or len(peers) > 0])

    def _apart(self, ends: Ends, row: int, peers: Array) -> Array:
        """From source to receiver: as long as the offset word says, on the neighbours' bearing."""
        stated, apart = ends.offset[row], ends.receiver - ends.source
        if not len(peers := peers[ends.distance[peers] > 0]):
            bearing = np.array(self.locator.direction if any(self.locator.direction) else (1, 0))
            return stated * bearing / np.hypot(*bearing)
        between = np.array([np.interp(row, peers, axis) for axis in apart[peers].T])
        if abs(np.hypot(*between) - abs(stated)) <= self.locator.unit / 2:
            return between
        nearest = peers[abs(peers - row).argmin()]
        is_signed = stated < 0 or ends.offset[peers].min() < 0 or not between.any()
        bearing = apart[nearest] * (np.sign(ends.offset[nearest]) or 1) if is_signed else between
        return stated * bearing / np.hypot(*bearing)

    def _doubt(self, one: Ends, trace: int) -> InputError:
        stated, remedy = "it has no offset word (byte 37)", ""
        if one.offset[0]:
            stated = f"its offset word (byte 37) says {abs(one.offset[0]):.6g} m"
            remedy = "Give --coordinates ignore to trust the offset word, or --coordinates length"
            remedy += " to trust the coordinates. "
        return self.locator.layout.error(
            f"the coordinates of trace {self.locator.layout.number(trace)} put its receiver"
            f" {one.distance[0]:.6g} m from its source, and {stated}",
            f"{remedy}`seisproc geometry` writes new positions; 2 in byte 29 marks a trace dead",
        )


def lone_offset_doubt(locator: Locator, traces: Array, headers: Array) -> InputError | None:
    """A live trace that has coordinates or an offset word alone, and breaks its neighbours' run.

    The `traces` are those of one chunk.
    """
    ends, shots = Ends.of(locator, headers), locator.value(headers, "fldr")
    is_located = locator.coordinates != "ignore"
    offsets, is_alone = ends.offset, np.ones(len(traces), bool)
    if is_located:
        is_alone = ends.offset == 0
        offsets = np.where(is_alone, ends.distance, abs(ends.offset))
    if not is_alone.any() or not (reach := np.percentile(abs(offsets), 90)):
        return None
    is_wrong, step = np.zeros(len(traces), bool), locator.layout.chunk_traces
    is_end = traces[0] < step, traces[0] // step == (locator.layout.trace_count - 1) // step
    for shot in contiguous(shots, 0):
        if shot.stop - shot.start > SHORTEST_RUN and is_alone[shot].any():
            is_whole = is_end[0] or shot.start > 0, is_end[1] or shot.stop < len(shots)
            is_wrong[shot] = _breaks_run(offsets[shot], is_whole)
    if not is_located:  # `Strays` finds coordinates that are so far out
        is_wrong |= abs(offsets) > 10 * reach
    if not (is_wrong := is_wrong & is_alone).any():
        return None
    row = is_wrong.argmax()
    trace, far = locator.layout.number(traces[row]), "far from its neighbours'"
    cause = f"the offset word (byte 37) of trace {trace} is {offsets[row] / locator.unit:g}, {far}"
    lacking, option = "coordinates", "ignore"
    if is_located:
        cause = f"the coordinates of trace {trace} give an offset of {offsets[row]:.6g} m, {far}"
        lacking, option = "offset word (byte 37)", "length"
    return locator.layout.error(
        f"{cause}, and it has no {lacking}",
        f"Mend it, or mark the trace dead (2 in byte 29); --coordinates {option} trusts it",
    )


def _breaks_run(offsets: Array, is_whole: tuple[bool, bool]) -> Array:
    """In an evenly spaced shot, mask of the offsets that jump away from a run which goes on after
    them. At the shot's own ends, where nothing goes on, only zeros that turn back count.
    """
    steps, is_wrong = np.diff(offsets), np.zeros(len(offsets), bool)
    step = np.median(abs(steps))
    if np.mean(abs(abs(steps) - step) < step / 4) < 0.75:
        return is_wrong
    cuts = 1 + np.flatnonzero(abs(steps) > 3 * step)
    for first, after in pairwise(cuts[cuts > 1]):
        expected = offsets[first - 1] + (after - first + 1) * step * np.sign(steps[first - 2])
        is_wrong[first:after] = abs(offsets[after] - expected) < 2 * step
    for way in compress((1, -1), is_whole):
        inwards = offsets[::way]
        if 0 < (zeros := np.argmax(inwards != 0)) < len(offsets) / 4:
            first, second = abs(inwards[zeros : zeros + 2])
            is_wrong[::way][:zeros] = second < first > len(offsets) / 2 * step
    return is_wrong


def _fits(ends: Ends, row: int, peers: Array, distance: float) -> bool:
    """Whether this distance continues those of the sound traces on either side."""
    if len(peers) < 2:
        return False
    distances = ends.distance[peers]
    step = np.median(abs(np.diff(distances) / np.diff(peers)))
    reach = abs(peers - row).min() if not peers[0] < row < peers[-1] else 0
    return bool(abs(distance - np.interp(row, peers, distances)) <= (reach + 0.5) * step + ROUNDING)
