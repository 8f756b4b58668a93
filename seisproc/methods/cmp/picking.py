"""Picks for a survey that has none, from a few of its CMPs: velocities and the water bottom."""

from collections.abc import Iterable

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Water
from seisproc.methods.cmp import moveout
from seisproc.methods.cmp.velocity import Horizon, VelocityField, VelocityFunction
from seisproc.methods.prepare.arrivals import WATER_BOTTOM, first_event
from seisproc.methods.prepare.band import measure_band
from seisproc.methods.prepare.shot import Shot
from seisproc.methods.prepare.water_layer import reverberation_times
from seisproc.numerics.envelope import analytic
from seisproc.numerics.selection import nearest
from seisproc.numerics.smoothing import triangle_mean

# A reflection is flat if its semblance is at least this, and not flat if under half as much.
FLAT_SEMBLANCE = 0.5
# Fewer traces may agree by chance, so their semblance is counted as if the rest were silent.
FEWEST_TRACES = 6
# The rates, in m/s per second of two-way time, at which sediments may get faster; and a limit.
GRADIENTS = np.arange(0.0, 2500.0, 10.0)
FASTEST_SEDIMENT = 4500.0
# Reflections alone give an autocorrelation troughs as deep as a seabed of this coefficient would.
FAINTEST_RINGING = 0.08
# A control CMP is compared with this many, and its velocities may differ by this fraction.
NEIGHBOURS, LATERAL_CHANGE = 9, 0.02

# Gathers of live traces, each with its CMP location.
Controls = Iterable[tuple[Array, Gather]]


def warn_of_nmo(controls: Controls, water: Water, nmo_applied: bool) -> None:
    """Warn if most of the gathers contradict what was said of their NMO."""
    verdicts = [has_had_nmo(gather, water) for _, gather in controls]
    if verdicts.count(not nmo_applied) <= len(verdicts) / 2:
        return
    notes.warn(
        "The seabed's reflection moves out as in water, so the gathers seem not to have had"
        " NMO, and primaries will be removed: leave out --nmo-applied."
        if nmo_applied
        else "The seabed's reflection is flat, so the gathers seem to have had NMO, and the"
        " result will be wrong: add --nmo-applied."
    )


def scan_velocities(controls: Controls, water: Water) -> dict[tuple[float, ...], VelocityFunction]:
    """RMS velocities by CMP location, at each gather that gives any.

    One gather's scan may follow multiples or diffractions, so it is held near its neighbours'.
    """
    from seisproc.methods.cmp.velocity_scan import scan_velocity

    found, failure, marine = {}, InputError("it has no live traces", "Check the file"), 0
    for location, gather in controls:
        shallow = shallow_seabed(gather, water)
        try:
            found[tuple(location)] = scan_velocity(gather, water.velocity, shallow)
        except InputError as error:
            failure = error
            continue
        marine += bool(shallow) or _seabed_semblance(water_nmo(gather, water)) > FLAT_SEMBLANCE
    if not found:
        raise failure
    cmps = notes.counted(len(found), "CMP")
    notes.assume(f"No --velocity was given, so velocities were scanned at {cmps}.")
    if 2 * marine < len(found):
        notes.warn(
            "Most gathers show neither a seabed's reflection nor its reverberation, so they may be"
            " land data. Velocities are scanned as for marine data, and reflections may be taken"
            " for multiples: give --velocity, and look at what was removed."
        )
    scans, tied = list(found.values()), {}
    for (cmp, own), near in zip(
        found.items(), nearest_controls(np.array(list(found))), strict=True
    ):
        # They are compared at equal times below the seabed.
        times = np.unique([*own.times, *np.linspace(own.times[0], gather.times[-1], 20)])
        below = times - own.times[0]
        # Too slow a velocity leaves multiples, but too fast a one removes primaries.
        usual = np.quantile([scans[i](scans[i].times[0] + below) for i in near], 3 / 8, axis=0)
        held = np.clip(own(times), usual * (1 - LATERAL_CHANGE), usual * (1 + LATERAL_CHANGE))
        tied[cmp] = VelocityFunction(times, held)
    return tied


def nearest_controls(locations: Array) -> Array:
    """For each of (n, 1 or 2) control locations, the rows of the nearest, itself among them."""
    from scipy.spatial import KDTree

    count = min(NEIGHBOURS, len(locations))
    return KDTree(locations).query(locations, count)[1].reshape(-1, count)


def shallow_seabed(gather: Gather, water: Water) -> float | None:
    """The time in s of a seabed whose steep reflection is lost in the near-offset gap.

    It is the period of the peglegs, as for `fsme`. None means that the water is deeper.
    """
    shot = Shot.of(gather, water)
    if not shot.is_shallow:
        return None
    times, reflectivities = reverberation_times(shot, water, shot.period, shot.settings.water_layer)
    # A shorter one is the pulse's own.
    clear = times[(times > shot.period) & (reflectivities > FAINTEST_RINGING)]
    return float(clear[0]) if len(clear) else None


def pick_water_bottom(controls: Controls, water: Water, nmo_applied: bool) -> Horizon:
    """The zero-offset time of the seabed's reflection."""
    found = {}
    for location, gather in controls:
        flat = gather if nmo_applied else water_nmo(gather, water)
        shallow = None if nmo_applied else shallow_seabed(gather, water)
        if (time := shallow or pick_seabed(flat)) is not None:
            found[tuple(location)] = time
    if not found:
        raise InputError("no seabed reflection was found", "Give --horizons")
    times = np.array(list(found.values()))
    span = " to ".join(dict.fromkeys(f"{time:.3f}" for time in (times.min(), times.max())))
    cmps = notes.counted(len(found), "CMP")
    notes.assume(f"With no --horizons, the seabed was picked on {cmps}, at {span} s.")
    return Horizon(np.array(list(found)), times)


def guess_velocities(controls: Controls, seabed: Horizon, water: Water) -> VelocityField:
    """The velocities of an NMO that has been applied, from the water bottom's multiple."""
    found = {}
    for location, gather in controls:
        time = seabed.sample(location[None])[0]
        found[tuple(location)] = guess_nmo_velocity(gather, time, water)
    if not found:
        raise InputError("it has no live traces", "Check the file")
    notes.warn(
        "The velocities of the NMO were guessed from the seabed's multiple, and are poor far"
        " below it: give them with --velocity."
    )
    return VelocityField(np.array(list(found)), list(found.values()))


def pick_seabed(corrected: Gather) -> float | None:
    """The zero-offset time (s) of the first clear reflection on the near third of a gather.

    The gather has had NMO at about the water's velocity. None means that it holds nothing.
    """
    near = corrected[nearest(corrected.geometry.offset, -(-len(corrected) // 3))]
    strength = abs(analytic(moveout.stack(near))) * _semblance(near) ** 2 * (corrected.times > 0)
    # Semblance has weakened all that is not flat, so a fainter event can be trusted.
    sample = float(first_event(strength, Shot.of(near).period / near.interval, WATER_BOTTOM / 2))
    return None if np.isnan(sample) else corrected.start + sample * corrected.interval


def water_nmo(gather: Gather, water: Water) -> Gather:
    """The gather with its seabed reflection flattened."""
    velocity = VelocityFunction(np.zeros(1), np.array([water.velocity]))
    return moveout.nmo(gather, velocity, moveout.STRETCH_MUTE)


def has_had_nmo(gather: Gather, water: Water) -> bool | None:
    """Whether the seabed's reflection is flat as it is, or after NMO. None if that is unclear."""
    as_is, corrected = map(_seabed_semblance, (gather, water_nmo(gather, water)))
    if max(as_is, corrected) < max(FLAT_SEMBLANCE, 2 * min(as_is, corrected)):
        return None
    return as_is > corrected


def _seabed_semblance(gather: Gather) -> float:
    time = pick_seabed(gather)
    return 0.0 if time is None else float(np.interp(time, gather.times, _semblance(gather)))


def _semblance(gather: Gather) -> Array:
    """How well the live traces agree at each time, from 0 to 1, over two dominant periods."""
    traces = gather.traces.astype(float)
    window = 2 * measure_band(traces, gather.interval).period / gather.interval
    fold = np.maximum(np.count_nonzero(traces, axis=0), FEWEST_TRACES)
    stacked = triangle_mean(traces.sum(axis=0) ** 2, window)
    total = triangle_mean(fold * np.sum(traces**2, axis=0), window)
    return stacked / (total + 1e-9 * total.max() + 1e-300)


def guess_nmo_velocity(corrected: Gather, seabed: float, water: Water) -> VelocityFunction:
    """The velocities of a gather's NMO, from what it left of the seabed multiple's moveout.

    That fixes them near twice the seabed's time. Elsewhere they are those of sediments that get
    steadily faster from the water's velocity.
    """
    times = np.linspace(seabed, max(corrected.times[-1], 2 * seabed), 40)
    offsets = corrected.geometry.offset[:, None]
    arrival = np.hypot(2 * seabed, offsets / water.velocity)
    # The pick may be off by a fraction of the pulse, and the multiple by twice that.
    window = corrected.interval * np.arange(-10, 11)

    def trial(gradient: float) -> VelocityFunction:
        layers = np.minimum(water.velocity + gradient * (times - seabed), FASTEST_SEDIMENT)
        moments = np.cumsum(np.append(seabed * water.velocity**2, np.diff(times) * layers[1:] ** 2))
        return VelocityFunction(times, np.sqrt(moments / times))

    def strength(velocity: VelocityFunction) -> float:
        curves = np.maximum.accumulate(np.hypot(times, offsets / velocity.velocities), axis=1)
        landed: Array = np.array(
            [np.interp(t, row, times) for t, row in zip(arrival, curves, strict=True)]
        )
        return float(np.sum(moveout.read_at(corrected, landed + window).sum(axis=0) ** 2))

    return max(map(trial, GRADIENTS), key=strength)
