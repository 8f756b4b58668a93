"""Pictures of marine shots: ghost notches, the water layer, the wavelet and the repairs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from seisproc.gather import Gather, Water, Wavelet
from seisproc.methods.deghosting.notches import NotchFit, vertical_spectrum
from seisproc.numerics import fft
from seisproc.qc.figures import Curve, Figure, Graph, Image
from seisproc.qc.standard import FREQUENCY, LEVEL, RANGE, decibels, lateral, spectra_of, top_shown


def notch_figure(before: Gather, after: Gather, water: Water) -> Figure:
    """Spectra before and after, with the notches that the depths predict at normal incidence."""
    hertz, level = vertical_spectrum(before, water)
    shown = hertz <= top_shown(hertz, level)
    top = float(hertz[shown][-1])
    curves = [
        Curve(hertz[shown], (y - y.max())[shown], label)
        for label, y in (("Before", level), ("After", vertical_spectrum(after, water)[1]))
    ]
    geometry = before.geometry
    nearest = np.argmin(abs(geometry.offset))
    for whose, depths in (("Receiver", geometry.receiver_depth), ("Source", geometry.source_depth)):
        if depths[nearest] > 0 and (first := water.velocity / (2 * depths[nearest])) < top:
            label = f"{whose} notch, {depths[nearest]:.1f} m"
            curves.append(Curve(np.array([first, first]), np.array([-RANGE, 0]), label, "dashed"))
    panels: list[Graph | Image] = [
        Graph(
            "Near-vertical reflections", FREQUENCY, "Amplitude (dB from peak)", curves, (-RANGE, 3)
        ),
        _spectra_image("Before", before, top, water),
        _spectra_image("After", after, top, water),
    ]
    caption = (
        "Notches should lie on the dashed lines near zero offset, rise with angle, and be filled"
        " afterwards. A peak beside a notch means a wrong depth."
    )
    return Figure("Ghost notches", panels, caption)


def _spectra_image(title: str, gather: Gather, top: float, water: Water) -> Image:
    """Each trace's spectrum against its peak, with the receiver's first notch."""
    x, label, gather = lateral(gather)
    hertz, spectra = spectra_of(gather.traces, gather.interval, top)
    level = decibels(spectra) - decibels(spectra).max(axis=1, keepdims=True)
    notch = water.velocity / (2 * np.maximum(gather.geometry.receiver_depth, 1e-3))
    curves = [Curve(x[notch < top], notch[notch < top], style="dashed")]
    return Image(title, label, FREQUENCY, x, hertz, level, LEVEL, (-RANGE, 0), False, False, curves)


def depth_figure(fit: NotchFit) -> Figure:
    """The spectrum from which depths were estimated, and its model."""
    curves = [
        Curve(fit.frequencies, fit.spectrum, "Near-vertical reflections"),
        Curve(fit.frequencies, fit.model, "Smooth spectrum x ghosts", "dashed"),
    ]
    caption = "The model's notches should lie on the data's. If they do not, give the depths."
    return Figure("Depths from the notches", [Graph("", FREQUENCY, LEVEL, curves)], caption, 1)


def water_layer_figure(fits: dict[int, dict[str, float]]) -> Figure:
    """The shallow water layer that each gather gave, by the gather's place in the file."""
    labels = {
        "water_depth": ("Water depth", "Depth (m)"),
        "seabed_reflectivity": ("Reflectivity", "At normal incidence"),
        "seabed_velocity": ("Velocity under the water bottom", "Velocity (m/s)"),
    }
    gathers, panels = np.array(list(fits)), []
    for key, (title, label) in labels.items():
        values = np.array([fit[key] for fit in fits.values()])
        panels.append(Graph(title, "Gather", label, [Curve(gathers, values, style="points")]))
    caption = "The fits should vary smoothly. If they scatter, give --water-depth."
    return Figure("Water bottom", panels, caption)


def wavelet_figure(mean: Wavelet, shots: Sequence[Wavelet]) -> Figure:
    """The mean wavelet and its spectrum, over those of some single shots."""
    labelled = [
        *((wavelet, "") for wavelet in shots if len(shots) > 1),
        (mean, "Mean of all shots"),
    ]
    series = [
        Curve(w.times, w.amplitudes, label, "line" if label else "dashed") for w, label in labelled
    ]
    length = fft.fast_length(max(len(mean.amplitudes), round(2 / mean.interval)))
    hertz = np.fft.rfftfreq(length, mean.interval)
    spectra = [replace(c, x=hertz, y=decibels(fft.rfft(c.y, length))) for c in series]
    peak = spectra[-1].y.max()
    shown = hertz <= top_shown(hertz, spectra[-1].y)
    spectra = [replace(c, x=c.x[shown], y=c.y[shown]) for c in spectra]
    panels = [
        Graph("Wavelet", "Time (s)", "Pressure at 1 m", series),
        Graph("Amplitude spectrum", FREQUENCY, LEVEL, spectra, (peak - RANGE, peak + 5)),
    ]
    return Figure("Source wavelet", panels, "The wavelet holds the bubble, but no ghost.", 2)


def repair_figure(channels: dict[str, list[list[int]]]) -> Figure:
    """A map of the repairs, from each fault's channels in each gather."""
    curves = []
    for fault, gathers in channels.items():
        numbers = np.repeat(1 + np.arange(len(gathers)), [len(each) for each in gathers])
        curves.append(Curve(np.concatenate(gathers), numbers, fault.capitalize(), "points"))
    caption = "A column of marks is a faulty channel. Swell comes in patches, and spikes anywhere."
    return Figure("Repairs", [Graph("", "Channel", "Gather", curves)], caption, 1)
