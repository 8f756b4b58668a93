"""Measures that the tests share."""

import json
from pathlib import Path

import numpy as np


def energy(values):
    return float(np.sum(np.abs(values).astype(float) ** 2))


def score(before, after, truth):
    """Unwanted energy before over the error after, in dB."""
    return 10 * np.log10(energy(before - truth) / energy(after - truth))


def error_db(actual, expected):
    """The error's energy relative to the expected energy, in dB."""
    return 10 * np.log10(energy(actual - expected) / energy(expected) + 1e-300)


def assert_adjoint(forward, adjoint, x, y, tolerance=1e-4):
    """<forward(x), y> equals <x, adjoint(y)>."""
    image = forward(x)
    left, right = np.vdot(y, image), np.vdot(adjoint(y), x)
    typical = np.sqrt(energy(image) * energy(y) / np.size(y))
    assert typical > 0
    assert abs(left - right) <= tolerance * max(abs(left), typical), (left, right)


def report(output):
    """The report.json of the command that wrote `output`."""
    output = Path(output)
    return json.loads((output.with_name(f"{output.stem}_qc") / "report.json").read_text())
