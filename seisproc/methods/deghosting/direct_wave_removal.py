"""Taking the direct wave out before deghosting, which would amplify it and make it ring."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from seisproc import notes
from seisproc.gather import Array, Gather, SourceKind, Water, Wavelet
from seisproc.methods.deghosting.reference_wave import (
    has_reference_wave,
    passes_below,
    reference_wave_mute,
    without_reference_wave,
)
from seisproc.methods.wavelet.direct import estimate_wavelet
from seisproc.numerics.taper import ramp

Removal = Literal["auto", "subtract", "mute", "none"]

# A mute follows a subtraction that leaves more than the first share of the direct wave's energy.
# In shallow water, where it also cuts refractions and wide-angle reflections, the second holds.
LEFT_IN_DEEP, LEFT_IN_SHALLOW = 1e-5, 0.1
# A reference wave at the wrong time leaves up to about this many times its own energy.
MISTIMED = 3.0
# The water is deep if the mute lasts this many s on every trace.
DEEP = 0.25


def without_direct_wave(
    pressure: Gather,
    vz: Gather | None = None,
    source: SourceKind = "point",
    water: Water = Water(),
    removal: Removal = "auto",
    wavelet: Wavelet | None = None,
) -> Sequence[Gather]:
    """The pressure, and Vz if given, with only their reflections. A plane source's are unchanged.

    Args:
        removal: "subtract" takes away the reference wave, which spares what overlaps it but needs
            both depths. "mute" silences all above the seabed reflection. "auto" looks for a
            direct wave, subtracts it if it can, and mutes if much is left.
        wavelet: The reference wave's; None estimates it from this gather.
    """
    gathers = [pressure] if vz is None else [pressure, vz]
    if source == "plane" or removal == "none":
        return gathers
    if removal == "auto" and not has_reference_wave(pressure, water):
        return gathers
    geometry, done = pressure.geometry, []
    if removal == "mute" or not (geometry.source_depth.all() and geometry.receiver_depth.all()):
        wavelet = None
    elif wavelet is None:
        fit = estimate_wavelet(pressure, vz, source=source, water=water)
        wavelet = fit.wavelet if fit.is_sound else None
    if wavelet is not None:
        gathers[0] = without_reference_wave(pressure, wavelet, source, water)
        if vz is not None:
            gathers[1] = without_reference_wave(vz, wavelet, source, water, "vz")
        done.append("subtracted")
    # On the seabed a mute would take the seabed's reflection too, and Vz makes it needless.
    by_vz = removal == "auto" and vz is not None and passes_below(geometry)
    mute = None if removal == "subtract" or by_vz else reference_wave_mute(pressure, water)
    if mute is not None and _is_worth(mute, pressure, gathers[0]):
        if wavelet is not None:
            mute = _sparing(mute, pressure, gathers[0])
        gathers = [gather.with_traces(gather.traces * mute) for gather in gathers]
        done.append("muted")
    if done:
        notes.assume(f"The direct wave was {' then '.join(done)} (--direct-wave).")
    elif not by_vz and has_reference_wave(pressure, water):
        notes.warn(
            "What looks like a direct wave could be neither subtracted nor muted, and may be "
            "amplified. Give both depths and --wavelet, or limit the harm with --max-boost."
        )
    return gathers


def _sparing(mute: Array, recorded: Gather, left: Gather) -> Array:
    """The mute, lifted from traces where it would cut far more than was subtracted.

    There it could only harm refractions, and leave edges for the ghosts' inverse to amplify.
    """
    subtracted, cut = (
        np.sum(np.square(traces * (1 - mute), dtype=float), axis=1, keepdims=True)
        for traces in (recorded.traces - left.traces, left.traces)
    )
    return mute + (1 - mute) * ramp(np.log10(cut / (MISTIMED * subtracted + 1e-100) + 1e-9))


def _is_worth(mute: Array, recorded: Gather, left: Gather) -> bool:
    """Whether enough of the `recorded` direct wave is `left` to call for the mute."""
    before, after = (
        np.sum(np.square(g.traces * (1 - mute), dtype=float)) for g in (recorded, left)
    )
    deep = not mute[:, recorded.times < DEEP].any()
    return bool(after > (LEFT_IN_DEEP if deep else LEFT_IN_SHALLOW) * before)
