"""Taking the direct wave out: deghosting would amplify it, and it must predict no multiple."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from seisproc import notes
from seisproc.gather import Gather, SourceShape, Water, Wavelet
from seisproc.methods.prepare.reference_wave import passes_below, without_reference_wave
from seisproc.methods.prepare.shot import Shot
from seisproc.numerics.taper import ramp

Removal = Literal["auto", "subtract", "mute", "none"]


def mute_direct_wave(
    gather: Gather, *, water: Water = Water(), source: SourceShape = "point"
) -> Gather:
    """A marine shot, silenced above its seabed reflection if it has a direct wave.

    Multiples are predicted from this, and subtracted from the shot as it was. In shallow water,
    where the two overlap, the direct wave is modelled with the water layer and subtracted.

    Args:
        gather: One marine shot, with its offsets and depths.
        water: Its velocity, in m/s, gives the direct wave's times.
        source: The source's shape: a "point", or a "line" as in 2D modelling.

    Example:
        >>> shot = seisproc.read("sample_data/cable_shot.sgy")[0]
        >>> muted = methods.mute_direct_wave(shot)
        >>> bool(muted.traces.std() < shot.traces.std() / 2)
        True
    """
    shot = Shot.of(gather, water)
    fit = shot.water_layer(source)
    if not (fit.direct if fit else shot.has_direct_wave):
        return gather
    removal: Removal = "subtract" if fit else "auto"
    (reflections,), done = remove_direct_wave(
        shot, None, fit.wavelet if fit else None, source, removal
    )
    if not done:
        notes.warn(
            "The direct wave cannot be told from the seabed reflection, so nothing was muted. "
            "If there is a direct wave, remove it first, or it will predict false multiples."
        )
        return gather
    notes.assume("A direct wave was found and kept out of the prediction. It stays in the output.")
    reflections = shot.with_traces(reflections.traces)
    return reflections.with_water_layer(source, replace(fit, direct=False)) if fit else reflections


def remove_direct_wave(
    pressure: Shot,
    vz: Gather | None = None,
    wavelet: Wavelet | None = None,
    source: SourceShape = "point",
    removal: Removal = "auto",
) -> tuple[Sequence[Gather], list[str]]:
    """The pressure, and Vz if given, without the direct wave; and what was done to them.

    With a `wavelet` the reference wave is "subtracted", which spares what overlaps it but needs
    both depths. If much is left, all above the water bottom is "muted", unless `removal` is
    "subtract" or Vz makes that needless.
    """
    gathers: list[Gather] = [pressure] if vz is None else [pressure, vz]
    done, water = [], pressure.water
    if wavelet is not None:
        gathers[0] = without_reference_wave(pressure, wavelet, source, water)
        if vz is not None:
            gathers[1] = without_reference_wave(vz, wavelet, source, water, "vz")
        done.append("subtracted")
    if removal == "subtract" or is_left_to_vz(pressure, vz, removal):
        return gathers, done
    if (mute := pressure.direct_wave_mute) is None:
        return gathers, done
    before, after = (gather.traces * (1 - mute) for gather in (pressure, gathers[0]))
    recorded, left, subtracted = (
        np.einsum("ij,ij->i", cut, cut, dtype=float)[:, None]
        for cut in (before, after, before - after)
    )
    settings = pressure.settings
    deep = not mute[:, pressure.times < settings.deep * pressure.period].any()
    if left.sum() <= (settings.left_in_deep if deep else settings.left_in_shallow) * recorded.sum():
        return gathers, done
    if wavelet is not None:
        # A mistimed wave leaves twice its energy, or a little more. Where the mute would cut far
        # more it could only harm refractions, and leave edges for a ghost's inverse to amplify.
        mute = mute + (1 - mute) * ramp(np.log10(left / (3 * subtracted + 1e-100) + 1e-9))
    return [gather.with_traces(gather.traces * mute) for gather in gathers], [*done, "muted"]


def is_left_to_vz(pressure: Gather, vz: Gather | None, removal: Removal) -> bool:
    """Whether Vz shows the direct wave going down, as on the seabed, which a mute would cut."""
    return removal == "auto" and vz is not None and passes_below(pressure.geometry)
