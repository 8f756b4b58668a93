"""Fitting the reference wave to a shot: the velocities and the size of the plate.

The fit is made at strongly damped frequencies, where only the first arrivals at near offsets
count. Reflections, which come later, then hardly bias it, and it does not skip cycles.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seisproc.gather import Array, Gather, Wavelet
from seisproc.methods.band import measure_band
from seisproc.methods.separation.elastic.half_space import SMALLEST_PLATE, HalfSpace
from seisproc.methods.separation.elastic.line import SourceShape
from seisproc.methods.separation.elastic.solid import Solid
from seisproc.methods.separation.surface_waves.dispersion import measure_dispersion, pick_mode

# The fit uses traces out to this many Rayleigh wavelengths, but no fewer and no more than these.
WAVELENGTHS, FEWEST_TRACES, MOST_TRACES = 2.0, 10, 64
FREQUENCY_COUNT = 12
# Nepers of damping while the Rayleigh wave crosses those traces.
FIT_DECAY = 3.0
# Nepers after which a damped wave no longer counts.
NEGLIGIBLE = 10.0
# Bounds: on the Rayleigh velocity over its first pick, on vs / vp, and on the plate in m.
PICK_ERROR, VELOCITY_RATIOS, LARGEST_PLATE = 1.3, (0.1, 0.75), 10.0
# Where the search starts: a Poisson's ratio of a third, and a vibrator's plate.
USUAL_RATIO, USUAL_PLATE = 0.5, 0.5
# Above this misfit the half-space is of no use, and the search's start is as good as its end.
GREATEST_MISFIT = 0.5


@dataclass(frozen=True)
class NearSurface:
    """The half-space and source that explain the near offsets best.

    Attributes:
        plate: The standard deviation in m of the force's spread over the ground.
        misfit: The rms of what is left unexplained there, over that of the data.
        depth: Of the receivers below the ground, in m.
        reach: The greatest distance fitted, in m.
    """

    solid: Solid
    plate: float
    misfit: float
    depth: float
    reach: float

    @property
    def fits(self) -> bool:
        return self.misfit < GREATEST_MISFIT


def fit_near_surface(
    components: Sequence[Gather],
    source: SourceShape,
    density: float,
    velocities: tuple[float, float] | None = None,
    wavelet: Wavelet | None = None,
    depth: float = 0.0,
) -> NearSurface:
    """Fit what is not given to live traces of (vz,) or (vz, vx).

    Args:
        density: In kg/m3. It only scales the force.
        velocities: (vp, vs) in m/s.
        wavelet: The downward force, up to a factor.
        depth: Of the receivers below the ground, in m.
    """
    from scipy.optimize import least_squares

    vz = components[0]
    order = np.argsort(abs(vz.geometry.offset), kind="stable")
    nearest = vz[order[:MOST_TRACES]]
    given = Solid(*velocities, density) if velocities else None
    rayleigh = given.rayleigh_velocity if given else pick_mode(measure_dispersion(nearest)).velocity
    band = measure_band(nearest.traces, vz.interval)
    distance = abs(vz.geometry.offset[order])
    count = np.sum(distance < distance[0] + WAVELENGTHS * rayleigh * band.period)
    count = min(max(count, FEWEST_TRACES), len(order))
    rows = order[np.unique(np.linspace(0, count - 1, MOST_TRACES).astype(int))]
    reach = float(distance[count - 1])

    damping = FIT_DECAY / max(reach / rayleigh, WAVELENGTHS * band.period)
    hertz = np.linspace(band.quantile(0.02), band.quantile(0.98), FREQUENCY_COUNT)
    omega = 2 * np.pi * hertz - 1j * damping
    data = np.array([c.traces[rows] for c in components]) @ np.exp(-1j * np.outer(vz.times, omega))
    along, tilt = _along_ground(vz)
    if len(data) == 2:
        cos, sin = np.cos(tilt[rows, None]), np.sin(tilt[rows, None])
        data = np.array([cos * data[0] - sin * data[1], cos * data[1] + sin * data[0]])
    balance = 1 / np.linalg.norm(data, axis=(0, 2))[:, None]
    data *= balance
    emitted = wavelet.spectrum(omega, vz.interval) if wavelet else None
    half_space = HalfSpace(
        along[rows],
        omega,
        source,
        slowest=rayleigh / PICK_ERROR,
        travel=(given.vp if given else 3 * rayleigh) * NEGLIGIBLE / damping,
        plate=SMALLEST_PLATE,
    )

    def solid_of(unknowns: Array) -> Solid:
        return given or _solid(rayleigh * unknowns[1], unknowns[2], density)

    def residual(unknowns: Array) -> Array:
        """The data less the model under the best force, as real numbers."""
        model = half_space.response(solid_of(unknowns), unknowns[0], depth, len(data)) * balance
        force = best_factor(model, data, (0, 1))
        if emitted is not None:
            force = emitted * best_factor(model * emitted, data).real
        return (data - model * force).ravel().astype(complex).view(float)

    free = 1 if given else 3
    start = np.array([USUAL_PLATE, 1.0, USUAL_RATIO])[:free]
    lower = np.array([SMALLEST_PLATE, 1 / PICK_ERROR, VELOCITY_RATIOS[0]])[:free]
    upper = np.array([LARGEST_PLATE, PICK_ERROR, VELOCITY_RATIOS[1]])[:free]
    best = least_squares(
        residual,
        start,
        bounds=(lower, upper),
        diff_step=3e-4,
        ftol=1e-3,
        xtol=1e-6,
        max_nfev=20,
    )
    misfit = float(np.linalg.norm(best.fun) / np.linalg.norm(data))
    found = best.x if misfit < GREATEST_MISFIT else start
    return NearSurface(solid_of(found), float(found[0]), misfit, depth, reach)


def _along_ground(gather: Gather) -> tuple[Array, Array]:
    """Each receiver's offset measured along the ground, and the ground's dip there in radians."""
    places, first, back = np.unique(gather.geometry.offset, return_index=True, return_inverse=True)
    depths = gather.geometry.receiver_depth[first]
    extra = np.append(0, np.cumsum(np.hypot(np.diff(places), np.diff(depths)) - np.diff(places)))
    along = places + extra - np.interp(0, places, extra)
    return along[back], np.arctan(np.gradient(depths, places))[back]


def _solid(rayleigh: float, ratio: float, density: float) -> Solid:
    """The solid with this Rayleigh velocity and vs / vp."""
    vs = float(rayleigh / Solid(1 / ratio, 1.0, density).rayleigh_velocity)
    return Solid(float(vs / ratio), vs, density)


def best_factor(model: Array, data: Array, axis: tuple[int, ...] | None = None) -> Array:
    """The multiple of the model that is nearest to the data, in least squares along `axis`."""
    power = np.sum(abs(model) ** 2, axis=axis)
    return np.sum(model.conj() * data, axis=axis) / (power + np.finfo(float).tiny)
