"""What must hold of every method, whatever the record's length, sampling, units and noise."""

from dataclasses import dataclass

import numpy as np

from seisproc import notes
from tests.helpers import energy, error_db


@dataclass(frozen=True)
class Conditions:
    """One seeded draw of what differs from survey to survey.

    `stretch` lengthens the record, `spacing` multiplies the usual trace spacing, `scale` sets
    the units, and `noise` is in dB below the signal.
    """

    stretch: float
    interval: float
    spacing: float
    scale: float
    noise: float

    @classmethod
    def draw(cls, seed):
        rng = np.random.default_rng(seed)
        return cls(
            stretch=rng.uniform(1, 1.8),
            interval=(0.004, 0.008, 0.002)[seed % 3],
            spacing=rng.uniform(0.7, 1.3),
            scale=10 ** rng.uniform(-9, 9),
            noise=rng.uniform(25, 60),
        )


def assert_well_behaved(process, gather, scale, quiet, sensitivity=20.0, late=-30.0):
    """The output is finite, scales with the input, invents nothing and is stable.

    Args:
        process: Takes a gather and the factor by which it was scaled (for a wavelet or a second
            component), and returns the output traces.
        quiet: Marks the samples, or the times, after the last event.
        sensitivity: By how many dB a change 60 dB below the input may grow.
        late: In dB below the input's mean power, what may be added where it is quiet.
    """
    traces = gather.traces
    quiet = np.broadcast_to(quiet, traces.shape)
    assert quiet.any()
    # Other traces, moved and reversed, are a disturbance in the data's own band.
    disturbance = 1e-3 * np.roll(traces[::-1], traces.shape[1] // 7, axis=1)
    with notes.collect():
        output = process(gather, 1.0)
        scaled = process(gather.with_traces(np.float32(scale) * traces), scale)
        disturbed = process(gather.with_traces(traces + disturbance), 1.0)
    assert np.isfinite(output).all()
    assert np.isfinite(scaled).all()
    assert error_db(scaled / np.float32(scale), output) < -40
    allowed = 2 * energy(traces[quiet]) + 10 ** (late / 10) * energy(traces) * quiet.mean()
    assert energy(output[quiet]) <= allowed
    assert energy(disturbed - output) < 10 ** (sensitivity / 10) * energy(disturbance)
