"""Radon demultiple: its accuracy, and its speed beside PyLops' sparse parabolic Radon."""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from benchmarks.harness import Accuracy, Speed, best_time, score
from seisproc.gather import Array, Gather, Geometry
from seisproc.methods.cmp import moveout
from seisproc.methods.cmp.radon_transform import RadonSettings
from seisproc.methods.cmp.velocity import VelocityFunction
from seisproc.methods.radon import RadonFit, fit_radon
from seisproc.numerics.taper import ramp
from seisproc.synth.dipping import dipping_acoustic, true_picks
from seisproc.synth.model import Events, Layer
from seisproc.synth.signals import add_noise, ricker

LAYERS = [
    Layer(0, 1500, 1000),
    Layer(600, 1700, 1850),
    Layer(930, 2000, 2100),
    Layer(1400, 2250, 2150),
    Layer(1950, 2500, 2300),
    Layer(2500, 2700, 2250),
    Layer(3100, 3000, 2450),
]
SPACING = 30.0
OFFSETS = SPACING * np.arange(4, 64)
# PyLops tries every pair of these: thresholds, as shares of the largest stack, and strides
# through our moveouts. It is scored after each of these many iterations.
THRESHOLDS, STRIDES = (0.01, 0.003), (1, 2)
ITERATIONS = (25, 100, 400)
OUR_ITERATIONS = (2, 4, 6, 8, 12, 16, RadonSettings.iterations)


class Trial(NamedTuple):
    seconds: float
    decibels: float
    iterations: int


def _cmp() -> tuple[Gather, Array, VelocityFunction]:
    """A noisy gather, the same without its multiples, and its velocities."""
    geometry, wavelet = Geometry.from_offsets(OFFSETS), ricker(22, 0.004)
    primaries, clean = (
        dipping_acoustic(LAYERS, geometry, wavelet, 851, Events(surface_multiples=on))
        for on in (False, True)
    )
    gather = add_noise(clean, wavelet, 45)
    times, velocities = true_picks(LAYERS, np.zeros((1, 3)), 0.7 * OFFSETS[-1])
    truth = gather.traces - clean.traces + primaries.traces
    return gather, truth, VelocityFunction(times[0], velocities[0])


def _score(gather: Gather, multiples: Array, truth: Array) -> float:
    gain = gather.times
    return score(gain * gather.traces, gain * (gather.traces - multiples), gain * truth)


def _pylops(
    gather: Gather, velocity: VelocityFunction, like: RadonFit, threshold: float, stride: int
) -> Callable[[int], Array]:
    """FISTA on PyLops' tabulated operator, with our window, moveouts and cut.

    Its Fourier operator is as accurate, and slower. Building the operator is not timed, as a
    line of one geometry would do that once.
    """
    from pylops.optimization.sparsity import fista
    from pylops.signalprocessing import Radon2D

    first = int(np.searchsorted(gather.times, like.times[0]))
    times = gather.times[first:]
    moveouts = like.moveouts[np.argmin(abs(like.moveouts)) % stride :: stride]
    curvatures = moveouts * SPACING / OFFSETS[-1] ** 2
    radon = Radon2D(
        times, OFFSETS, curvatures, "parabolic", centeredh=False, engine="numba", dtype="float32"
    )
    step = 1 / (len(OFFSETS) * len(curvatures))
    cut = np.interp(times, like.times, like.cut)
    slow = ramp((moveouts[:, None] - cut) / np.diff(like.moveouts)[0] + 0.5)
    gain = times.astype(np.float32)

    def run(iterations: int) -> Array:
        flat = moveout.nmo(gather, velocity, RadonSettings.stretch)
        data = (flat.traces[:, first:] * gain).ravel()
        penalty = threshold * abs(radon.H @ data).max()
        panel = fista(radon, data, niter=iterations, eps=penalty, alpha=step, tol=0)[0]
        multiples = radon @ (panel.reshape(slow.shape) * slow).astype(np.float32) / gain
        padded = np.pad(multiples, ((0, 0), (first, 0)))
        return moveout.inverse_nmo(flat.with_traces(padded), velocity).traces

    return run


def speed() -> list[Speed]:
    """Each of PyLops' results is set against the quickest of ours that is at least as accurate."""
    gather, truth, velocity = _cmp()

    def stopped_early(iterations: int) -> Array:
        return fit_radon(gather, velocity, settings=RadonSettings(iterations=iterations)).multiples

    def trial(run: Callable[[int], Array], iterations: int, repeats: int) -> Trial:
        results = []
        seconds = best_time(lambda: results.append(run(iterations)), repeats)
        return Trial(seconds, _score(gather, results[-1], truth), iterations)

    fit, pylops = fit_radon(gather, velocity), []
    for threshold, stride in product(THRESHOLDS, STRIDES):
        run = _pylops(gather, velocity, fit, threshold, stride)
        run(1)
        pylops += [trial(run, iterations, 1) for iterations in ITERATIONS]
    own = [trial(stopped_early, iterations, 5) for iterations in OUR_ITERATIONS]
    pairs = [(t, next((o for o in own if o.decibels >= t.decibels), own[-1])) for t in pylops]
    shown = {
        "at PyLops' best accuracy": max(pairs, key=lambda pair: pair[0].decibels),
        "where PyLops is closest": min(pairs, key=lambda pair: pair[0].seconds / pair[1].seconds),
    }
    return [
        Speed(
            f"`radon`, a CMP of 60 x 851, {where}",
            f"PyLops' sparse parabolic Radon ({theirs.iterations} FISTA iterations,"
            f" {theirs.decibels:.1f} dB)",
            "3 times faster",
            f"{theirs.seconds / ours.seconds:.0f} times faster ({1000 * ours.seconds:.0f} ms for"
            f" {ours.decibels:.1f} dB; by default {1000 * own[-1].seconds:.0f} ms for"
            f" {own[-1].decibels:.1f} dB)",
            theirs.seconds >= 3 * ours.seconds and ours.decibels >= theirs.decibels,
        )
        for where, (theirs, ours) in shown.items()
    ]


def accuracy() -> list[Accuracy]:
    gather, truth, velocity = _cmp()
    return [
        Accuracy(
            f"`radon --method {method}`",
            "A CMP over six flat interfaces, with peglegs and noise",
            _score(gather, fit_radon(gather, velocity, method=method).multiples, truth),
        )
        for method in ("high-resolution", "least-squares")
    ]
