"""The gain and polarity of Vz, from the condition that pressure vanishes at the sea surface."""

from dataclasses import dataclass

import numpy as np

from seisproc.gather import Gather, SourceKind, Water
from seisproc.methods.separation.marine.cable import transforms
from seisproc.methods.separation.marine.green import scattered_pressure

NEAR_TRACES = 96
# The direct wave breaks the condition, and its bubbles last about this many s.
BUBBLES = 1.0
# A reflection is steep, and a geophone's response to it doubtful, beyond this x / (ct).
STEEPEST = 0.5
# The share of the traces left out at each end of the spread, and of the samples at the last.
EDGE = 0.05


@dataclass(frozen=True)
class Calibration:
    """`scale` times the recorded Vz is in m/s, positive down. `coherence` is 1 for a perfect fit."""

    scale: float
    coherence: float


def calibrate_vz(
    pressure: Gather, vz: Gather, source: SourceKind = "point", water: Water = Water()
) -> Calibration:
    """Fit the scale on the near traces of one cable, whose receiver depths are known.

    On a level cable the condition is P (1 + g) = -scale (rho w / q) Vz (1 - g), with
    g = exp(-2iq zg). The scale is the ratio of the two sides' norms: least squares would shrink
    it wherever Vz is noisy or the depth is wrong.
    """
    near = np.argsort(abs(pressure.geometry.offset), kind="stable")[:NEAR_TRACES]
    pressure, vz = pressure[near], vz[near]
    cable, silence = transforms(pressure, source, water), np.zeros_like(pressure.traces)
    from_pressure = pressure.traces - scattered_pressure(cable, pressure, vz.with_traces(silence))
    from_vz = scattered_pressure(cable, pressure.with_traces(silence), vz)

    times, distances = pressure.times, abs(pressure.geometry.offset)
    inner = np.quantile(distances, [EDGE, 1 - EDGE])
    rows = (distances >= inner[0]) & (distances <= inner[1]) & vz.geometry.live
    used = rows[:, None] & (times <= np.quantile(times, 1 - EDGE))
    direct = np.hypot(distances, pressure.geometry.receiver_depth)[:, None] / water.velocity
    used &= times > direct + min(BUBBLES, 0.3 * times[-1])
    gentle = used & (distances[:, None] <= STEEPEST * water.velocity * times)
    used = gentle if gentle.any() else used
    left, right = from_pressure[used].astype(float), from_vz[used].astype(float)
    sizes = np.linalg.norm(left), np.linalg.norm(right)
    if not all(sizes):
        return Calibration(1.0, 0.0)
    correlation = left @ right / (sizes[0] * sizes[1])
    return Calibration(
        float(np.copysign(sizes[0] / sizes[1], correlation)), float(abs(correlation))
    )
