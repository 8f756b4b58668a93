"""Source and receiver depths: the word that holds them, and the traces on which they are junk."""

from dataclasses import replace
from typing import Any

import numpy as np

from seisproc.gather import Array
from seisproc.numerics.smoothing import running_median
from seisproc.segy.geometry import Locator, SoundDepths, is_absurd

DEEPEST_GUN = 100.0  # m
SWELL = 3.0  # m; one sensor may differ from the next by this much, however shallow they are
NEIGHBOURS = 7


def with_source_word(locator: Locator, headers: Array) -> Locator:
    """Find the source's depth where it is kept as an elevation."""
    layout = locator.layout
    source, receiver = (locator.depth(headers, name) for name in ("sdepth", "gelev"))
    word = "sdepth" if source.any() or "sdepth" in layout.header_map else "selev"
    elevations = locator.unit * locator.value(headers, word)
    is_afloat = receiver.min() >= 0 and (receiver.any() or word == "sdepth")
    if not (is_afloat and -DEEPEST_GUN < np.median(elevations) < 0 and elevations.max() <= 0):
        return locator
    layout.assume(
        f"the source's depth is taken from its elevation of"
        f" {np.median(elevations):g} m at byte {layout.place(word).byte}. --source-depth overrides."
    )
    return replace(locator, source_depth=(word, -1))


class DepthCheck:
    """Finds junk in "sdepth" or "gelev", chunk by chunk: depths that are absurd, or that a few
    lone traces have far beyond any that neighbours share. `headers` are a sample of the live ones.
    """

    def __init__(self, locator: Locator, headers: Array, name: str) -> None:
        self.locator, self.name = locator, name
        depths = locator.depth(headers, name)
        sane = depths[~is_absurd(depths, name)]
        self.usual = float(np.median(sane)) if len(sane) else 0.0
        self.least = self.greatest = self.usual
        self.suspects: list[Array] = [np.empty((0, 2))]

    def look(self, traces: Array, headers: Array) -> None:
        stated = self.locator.depth(headers, self.name)
        absurd = is_absurd(stated, self.name)
        depths = np.where(absurd, self.usual, stated)
        shared = running_median(depths, NEIGHBOURS, "reflect")
        is_lone = abs(depths - shared) > _leeway(shared)
        if is_lone.mean() > 0.1:  # as where cables at several depths are interleaved
            shared = depths
        self.least = min(self.least, shared.min())
        self.greatest = max(self.greatest, shared.max())
        rows = np.append(np.flatnonzero(absurd)[:1], np.flatnonzero(is_lone))
        self.suspects.append(np.column_stack([traces[rows], stated[rows]]))

    def result(self) -> SoundDepths:
        """It says what was found."""
        layout, name = self.locator.layout, self.name
        sound = SoundDepths(
            self.least - _leeway(self.least), self.greatest + _leeway(self.greatest), self.usual
        )
        suspects = np.concatenate(self.suspects)
        if len(junk := suspects[sound.is_junk(suspects[:, 1], name)]):
            (trace, depth), whose = min(junk.tolist()), "source" if name == "sdepth" else "receiver"
            layout.warn(
                f"the {whose} depth at byte {layout.place(name).byte} is"
                f" {depth:g} m on trace {layout.number(int(trace))}. Such depths are junk, and"
                f" {f'{self.usual:g} m' if self.usual else 'none'} is used. Give --{whose}-depth to"
                f" a marine method, or --header-map {name}=BYTE or {name}=none."
            )
        return sound


def _leeway(depth: Any) -> Any:
    return np.maximum(abs(depth) / 2, SWELL)
