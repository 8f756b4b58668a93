"""Repairing a streamer's own noise in the traces, so that every channel stays in use."""

from dataclasses import replace

import numpy as np

from seisproc import notes
from seisproc.gather import Array, Gather, Water
from seisproc.methods.deghosting.profile import cables
from seisproc.methods.prepare import bad_traces
from seisproc.methods.prepare.bad_traces import NEIGHBOURS, Repair, repaired
from seisproc.methods.prepare.shot import Shot
from seisproc.methods.prepare.spread import live_sides
from seisproc.numerics import fft
from seisproc.numerics.neighbours import from_neighbours
from seisproc.numerics.smoothing import running_median
from seisproc.numerics.taper import join_windows, split_windows


def denoise(gather: Gather, *, water: Water = Water()) -> Array:
    """The traces (traces, samples) of one marine shot, without swell, spikes or bad channels.

    Reversed channels are turned over, and weak ones scaled up or else interpolated. Whatever has
    no fault is returned bit for bit. `notes.collect` gives the channels that were repaired.

    Args:
        gather: One shot, on one cable or several, with its offsets. A `Shot` brings its own
            `PrepareSettings`.
        water: No signal is slower than its velocity (m/s).

    Example:
        >>> shot = seisproc.read("sample_data/marine_shot.sgy")[0]
        >>> spiked = shot.traces.copy()
        >>> spiked[40, 300] += 1000
        >>> clean = methods.denoise(shot.with_traces(spiked))
        >>> bool(abs(clean - shot.traces).max() < 10)
        True
    """
    repairs = find_repairs(gather, water)
    notes.record(**listed(repairs))
    return repaired(gather, repairs).traces


def find_repairs(gather: Gather, water: Water, swell: bool = True) -> list[Repair]:
    """Each fault of a shot, cable by cable, with the noise to subtract for it."""
    shot, found = Shot.of(gather, water), []
    with notes.collect():  # The front end's notes speak of leaving channels out.
        for rows in cables(gather.geometry):
            found += [replace(each, rows=rows[each.rows]) for each in _on_cable(shot[rows])]
    if swell:
        shot = repaired(shot, found)
        found += bad_traces.swell(shot, shot.band)
    return found


def listed(repairs: list[Repair]) -> dict[str, list[int]]:
    """For the report: the channels with each fault, counted from 1 in the gather's order."""
    channels: dict[str, set[int]] = {}
    for repair in repairs:
        channels.setdefault(f"{repair.fault}_channels", set()).update((repair.rows + 1).tolist())
    # Swell is cut from all the channels, and is reported as `low_cut`.
    return {name: sorted(rows) for name, rows in channels.items() if name != "swell_channels"}


def _on_cable(shot: Shot) -> list[Repair]:
    if not shot.has_neighbours:
        return []
    faults = {repair.fault: repair.rows for repair in shot.bad_channels}
    found = []
    if (rows := faults.get("reversed")) is not None:
        found.append(Repair("reversed", rows, 2 * shot.traces[rows]))
    if (rows := faults.get("weak")) is not None:
        restored = _restored(repaired(shot, found), rows)
        found.append(Repair("weak", rows, shot.traces[rows] - restored))
    if "bursts" in shot.free_of:
        return found
    # A noisy channel is one long burst: it keeps the signal that stands above its noise.
    for cut in bad_traces.bursts(repaired(shot, found), shot.water, shot.period, shot.settings):
        assert cut.noise is not None
        noisy = np.isin(cut.rows, faults.get("noisy", []))
        found.append(Repair("noisy", cut.rows[noisy], cut.noise[noisy]))
        found.append(Repair(cut.fault, cut.rows[~noisy], cut.noise[~noisy]))
    return [repair for repair in found if len(repair.rows)]


def _restored(shot: Shot, weak: Array) -> Array:
    """Weak channels at their neighbours' level, or interpolated if they hold mostly noise."""
    traces, length = shot.traces.copy(), bad_traces.window_length(shot, shot.period, shot.settings)
    for rows in live_sides(shot):
        spectra = fft.rfft(split_windows(shot.traces[rows], length))
        usual = running_median(np.square(traces[rows], dtype=float).sum(axis=1), NEIGHBOURS)
        is_weak = np.isin(rows, weak)
        trust = np.broadcast_to(~is_weak[:, None, None], spectra.shape)
        for index in np.flatnonzero(is_weak):
            windows = fft.irfft(from_neighbours(spectra, trust, index), length)
            predicted = join_windows(windows, shot.samples).astype(float)
            own = traces[rows[index]].astype(float)
            gain = np.sign(own @ predicted) * np.sqrt(usual[index] / (own @ own))
            has_signal = 2 * (own @ predicted) ** 2 > (own @ own) * (predicted @ predicted)
            traces[rows[index]] = gain * own if has_signal else predicted
    return traces[weak]
