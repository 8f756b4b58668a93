"""The triple sum against a compiled running sum, and the accuracy of ima and eliminate."""

from functools import partial

import numpy as np

from benchmarks.harness import Accuracy, Speed, best_time, score
from seisproc import notes
from seisproc.gather import Array, Gather, Geometry, SourceKind
from seisproc.methods.internal.flat import attenuate, eliminate
from seisproc.methods.internal.series import InternalRequest
from seisproc.methods.internal.triple_sum import triple_sum
from seisproc.numerics import fft
from seisproc.numerics.compiled import compiled
from seisproc.synth.acoustic import flat_acoustic
from seisproc.synth.model import PRIMARIES, Events, Layer
from seisproc.synth.signals import ricker

GAP = 12
TURNS = 12
WAVELET = ricker(22, 0.004, delay=0.06)
SHELF = [
    Layer(0, 1500, 1000),
    Layer(280, 1700, 1900),
    Layer(500, 2400, 2400),
    Layer(850, 2100, 1900),
    Layer(1100, 2800, 2500),
]
STREAMER = 100 + 12.5 * np.arange(240)


def running_sum(outer: Array, middle: Array, gap: int, vectorised: bool = True) -> Array:
    """The usual N^2 form: at each frequency, a sum up the trace of middle times (outer below)^2.

    To be fair it has every advantage of the fast form: float32, vector instructions, the samples
    that cannot contribute left out, and no sines or cosines in the loop.
    """
    samples = outer.shape[1] - 2 * gap
    length = fft.fast_length(2 * samples)
    step = np.exp(-2j * np.pi * np.fft.rfftfreq(length)).astype(np.complex64)
    legs = outer[:, gap : gap + samples].copy(), middle[:, :samples].copy()
    if vectorised:
        spectra = _running_sum(*legs, step.real.copy(), step.imag.copy())
    else:
        spectra = _plain_running_sum(*legs, step)
    return np.pad(fft.irfft(spectra, length, keep=samples), ((0, 0), (2 * gap, 0)))


@compiled
def _running_sum(outer: Array, middle: Array, cosine: Array, sine: Array) -> Array:
    spectra = np.empty((len(outer), len(cosine)), np.complex64)
    for row in range(len(outer)):
        below_re, below_im = np.zeros_like(cosine), np.zeros_like(cosine)
        total_re, total_im = np.zeros_like(cosine), np.zeros_like(cosine)
        for t in range(outer.shape[1] - 1, -1, -1):
            leg, generator = outer[row, t], middle[row, t]
            for f in range(len(cosine)):
                re = below_re[f] * cosine[f] - below_im[f] * sine[f] + leg
                im = below_re[f] * sine[f] + below_im[f] * cosine[f]
                turned_re = total_re[f] * cosine[f] - total_im[f] * sine[f]
                turned_im = total_re[f] * sine[f] + total_im[f] * cosine[f]
                total_re[f] = turned_re + generator * (re * re - im * im)
                total_im[f] = turned_im + (generator + generator) * re * im
                below_re[f], below_im[f] = re, im
        spectra[row] = total_re + 1j * total_im
    return spectra


@compiled
def _plain_running_sum(outer: Array, middle: Array, step: Array) -> Array:
    """The same sum as it is usually written, one frequency at a time."""
    spectra = np.empty((len(outer), len(step)), np.complex64)
    for row in range(len(outer)):
        for f in range(len(step)):
            below = total = np.complex64(0)
            for t in range(outer.shape[1] - 1, -1, -1):
                below = below * step[f] + outer[row, t]
                total = total * step[f] + middle[row, t] * below * below
            spectra[row, f] = total
    return spectra


def _against_running_sum(samples: int, target: int) -> Speed:
    legs = np.random.default_rng(0).normal(size=(2, (1 << 18) // samples, samples))
    outer, middle = legs.astype(np.float32)
    ours, theirs = (form(outer, middle, GAP) for form in (triple_sum, running_sum))
    assert abs(ours - theirs).max() < 1e-3 * abs(ours).max()
    # They take turns, so that a busy spell of the machine does not fall on one alone.
    calls = [partial(form, outer, middle, GAP) for form in (triple_sum, running_sum)]
    turns = [[best_time(call, 1) for call in calls] for _ in range(TURNS)]
    fast, slow = (np.min(turns, axis=0) / len(outer)).tolist()
    plain = best_time(lambda: running_sum(outer[:4], middle[:4], GAP, vectorised=False)) / 4
    return Speed(
        f"The 1D triple sum, {samples} samples",
        "A compiled, vectorised running sum",
        f"{target} times faster",
        f"{slow / fast:.1f} times ({1e6 * fast:.0f} against {1e6 * slow:.0f} µs a trace);"
        f" {plain / fast:.0f} times a compiled loop that is not vectorised",
        slow / fast >= target,
    )


def _record(layers: list[Layer], offsets: Array, source: SourceKind) -> list[Gather]:
    """The data, and their primaries."""
    at = Geometry.from_offsets(offsets, 6, 9)
    return [
        flat_acoustic(layers, at, WAVELET, 751, events, source=source)
        for events in (Events(internal_multiples=True), PRIMARIES)
    ]


def speed() -> list[Speed]:
    rows = [_against_running_sum(1024, 8), _against_running_sum(4096, 30)]
    data, _ = _record(SHELF, STREAMER, "point")
    for name, method in (("ima", attenuate), ("eliminate", eliminate)):
        seconds = best_time(lambda method=method: method(data, WAVELET, InternalRequest()))
        work = f"`{name}`, flat earth, predicting a shot of 240 x 751"
        rows.append(Speed(work, "", "", f"{1000 * seconds:.0f} ms", None))
    return [*rows, _wandering(data)]


def _wandering(data: Gather) -> Speed:
    rng = np.random.default_rng(0)

    def moved() -> Gather:
        offsets, depths = STREAMER + rng.normal(size=240), 9 + rng.uniform(-0.3, 0.3, 240)
        return Gather(data.traces, data.interval, Geometry.from_offsets(offsets, 6, depths))

    repeated, wandering = (
        best_time(lambda shot=shot: eliminate(shot(), WAVELET, InternalRequest()), 5)
        for shot in (lambda: data, moved)
    )
    ratio = wandering / repeated
    work = "`eliminate`, offsets and depths that wander"
    return Speed(work, "A repeated geometry", "within 2 times", f"{ratio:.2f} times", ratio <= 2)


def accuracy() -> list[Accuracy]:
    rng = np.random.default_rng(0)
    tops = 300 + np.cumsum(rng.uniform(90, 130, 20))
    stack = [SHELF[0], *(Layer(top, 1600 + top / 3, rng.uniform(1600, 2600)) for top in tops)]
    towed, plane = _record(SHELF, STREAMER, "point"), _record(stack, np.zeros(1), "plane")
    cases = [
        ("Towed shot, offsets to 700 m", towed, "point", WAVELET, STREAMER <= 700),
        ("Towed shot, all offsets to 3100 m", towed, "point", WAVELET, slice(None)),
        ("Towed shot, offsets to 700 m, no wavelet", towed, "point", None, STREAMER <= 700),
        ("20 reflectors at normal incidence", plane, "plane", WAVELET, slice(None)),
    ]
    rows = []
    for label, (data, primaries), source, wavelet, traces in cases:
        with notes.collect():
            models = {
                "ima": attenuate(data, wavelet, InternalRequest(source)),
                "eliminate": eliminate(data, wavelet, InternalRequest(source)).multiples,
            }
        for name, model in models.items():
            parts = (x[traces, :700] for x in (data.traces, data.traces - model, primaries.traces))
            rows.append(Accuracy(f"`{name} --subtract direct`", label, score(*parts)))
    return rows
