"""Taking the direct wave out before deghosting: it has no ghost of the reflections' kind."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from seisproc import notes
from seisproc.gather import Array, Gather, Water, Wavelet
from seisproc.methods import direct_wave
from seisproc.methods.separation.marine.reference_wave import (
    Shape,
    estimate_wavelet,
    reference_wave,
)

Removal = Literal["auto", "subtract", "mute", "none"]

# A subtraction that leaves less than this share of the direct wave's energy needs no mute.
CLEAN = 1e-3
# A wavelet whose reference wave leaves more than this share is not worth subtracting.
WORST_MISFIT = 0.5


def has_direct_wave(gather: Gather, water: Water = Water()) -> bool:
    """Whether the nearest traces begin with a wave straight from the source."""
    return _stopgap(_by_distance(gather), water)[0]


def without_direct_wave(
    pressure: Gather,
    vz: Gather | None = None,
    source: Shape = "point",
    water: Water = Water(),
    removal: Removal = "auto",
    wavelet: Wavelet | None = None,
) -> Sequence[Gather]:
    """The pressure, and Vz if given, with only their reflections.

    Args:
        removal: "subtract" takes away the reference wave, which spares what overlaps it but needs
            both depths. "mute" silences all above the seabed reflection. "auto" subtracts if it
            can, and mutes if much is left.
        wavelet: The reference wave's; None estimates it from this gather.
    """
    gathers = [pressure] if vz is None else [pressure, vz]
    if removal == "none" or not has_direct_wave(pressure, water):
        return gathers
    depths = pressure.geometry.source_depth.min(), pressure.geometry.receiver_depth.min()
    if removal == "mute" or min(depths) <= 0:
        wavelet = None
    elif wavelet is None:
        fit = estimate_wavelet(pressure, vz, source, water)
        wavelet = fit.wavelet if fit.misfit < WORST_MISFIT or removal == "subtract" else None
    done = []
    if wavelet is not None:
        gathers = [
            gather.with_traces(
                gather.traces
                - reference_wave(pressure, wavelet, source, water, kind)
                * gather.geometry.live[:, None]
            )
            for gather, kind in zip(gathers, ("pressure", "vz"), strict=False)
        ]
        done.append("subtracted")
    mute = None if removal == "subtract" else _stopgap(_by_distance(pressure), water)[1]
    if mute is not None and _muted(gathers[0], mute) > CLEAN * _muted(pressure, mute):
        gathers = [gather.with_traces(gather.traces * mute) for gather in gathers]
        done.append("muted")
    if done:
        notes.assume(f"A direct wave was found, and {' then '.join(done)} (--direct-wave).")
    else:
        notes.warn(
            "The direct wave could be neither subtracted nor muted, and may ring. "
            "Check --source-depth and --receiver-depth, give --wavelet, or remove it first."
        )
    return gathers


def _muted(gather: Gather, mute: Array) -> float:
    return float(np.sum(np.square(gather.traces * (1 - mute), dtype=float)))


def _by_distance(gather: Gather) -> Gather:
    """The gather with straight distances for offsets, so that a deep cable's direct wave is a line."""
    geometry = gather.geometry
    below = (geometry.receiver_depth - geometry.source_depth) * (geometry.receiver_depth > 0)
    return replace(gather, geometry=replace(geometry, offset=np.hypot(geometry.offset, below)))


def _stopgap(gather: Gather, water: Water) -> tuple[bool, Array | None]:
    with notes.collect() as said:
        muted = direct_wave.mute_direct_wave(gather, water)
    if muted is gather:
        return bool(said.warnings), None
    return True, muted.traces / np.where(gather.traces == 0, 1, gather.traces)
