"""Fitting the reference wave to a shot: the velocities and the size of the plate.

The fit is made at strongly damped frequencies, where only the first arrivals at near offsets
count. Reflections, which come later, then hardly bias it, and it does not skip cycles.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from seisproc.gather import Array, Gather, SourceShape, Wavelet
from seisproc.methods.elastic.half_space import SMALLEST_PLATE, HalfSpace
from seisproc.methods.elastic.solid import Solid
from seisproc.methods.ground_roll.dispersion import find_ground_roll
from seisproc.methods.ground_roll.inversion import Profile
from seisproc.methods.ground_roll.settings import GroundRollSettings
from seisproc.methods.prepare.band import measure_band
from seisproc.numerics.division import best_factor
from seisproc.numerics.selection import nearest

# In kg/m3. Without measured tractions it only scales the reported force.
USUAL_DENSITY = 1800.0
# The fit samples the near offsets by no fewer and no more traces than these, at a few frequencies.
FEWEST_TRACES, MOST_TRACES, FREQUENCY_COUNT = 10, 64, 12
# Exponents of the damping: while the Rayleigh wave crosses those traces, and after which a wave
# no longer counts.
FIT_DECAY, NEGLIGIBLE = 3.0, 10.0
# The search starts from a vibrator's plate, in m, and a Poisson's ratio of a third. It ends at this
# plate, and at this factor from the first pick of the Rayleigh velocity.
START, LARGEST_PLATE, PICK_ERROR = (0.5, 1.0, 0.5), 10.0, 1.3
# A trace is an outlier from this multiple of the median trace's misfit.
OUTLIER = 2.5


@dataclass(frozen=True)
class Known:
    """What is known of the near surface and the source; the rest is estimated from each shot.

    Attributes:
        velocities: (vp, vs) in m/s.
        density: In kg/m3.
        wavelet: The downward force, up to a factor.
        max_velocity: No ground roll is faster than this, in m/s.
        settings: The method's own numbers.
        profiles: The soils under neighbouring shots, to start from.
    """

    velocities: tuple[float, float] | None = None
    density: float | None = None
    wavelet: Wavelet | None = None
    max_velocity: float | None = None
    settings: GroundRollSettings = GroundRollSettings()
    profiles: Sequence[Profile] = ()


@dataclass(frozen=True)
class NearSurface:
    """The half-space and source that explain the near offsets best.

    Attributes:
        plate: The standard deviation in m of the force's spread over the ground.
        misfit: The rms of what is left unexplained there, over that of the data.
        depth: Of the receivers below the ground, in m.
        reach: The greatest distance fitted, in m.
        dip: The ground's rms dip within that distance, in radians.
        fits: Whether the half-space is of any use.
        uniform: Whether the misfit is no more than noise and the ground's dip would cause.
    """

    solid: Solid
    plate: float
    misfit: float
    depth: float
    reach: float
    dip: float
    fits: bool
    uniform: bool

    def is_flat(self, vz: Gather) -> bool:
        """Whether the relief is under a thousandth of the distance fitted, a few wavelengths."""
        return bool(np.ptp(vz.geometry.receiver_depth) < 1e-3 * self.reach)


def fit_near_surface(
    components: Sequence[Gather], source: SourceShape, known: Known, depth: float
) -> NearSurface:
    """Fit what is not known to live traces of (vz,) or (vz, vx), `depth` m below the ground."""
    vz, settings, density = components[0], known.settings, known.density or USUAL_DENSITY
    order = nearest(vz.geometry.offset)
    given = Solid(*known.velocities, density) if known.velocities else None
    rayleigh = given.rayleigh_velocity if given else find_ground_roll(vz, settings)[0].velocity
    band = measure_band(vz.traces[order[:MOST_TRACES]], vz.interval)
    distance = abs(vz.geometry.offset[order])
    count = np.sum(distance < distance[0] + settings.fit_wavelengths * rayleigh * band.period)
    count = min(max(count, FEWEST_TRACES), len(order))
    rows = order[np.unique(np.linspace(0, count - 1, MOST_TRACES).astype(int))]
    reach = float(distance[count - 1])

    damping = FIT_DECAY / max(reach / rayleigh, settings.fit_wavelengths * band.period)
    hertz = np.linspace(band.quantile(0.02), band.quantile(0.98), FREQUENCY_COUNT)
    omega = 2 * np.pi * hertz - 1j * damping
    traces = np.array([c.traces[rows] for c in components])
    data = traces @ np.exp(-1j * np.outer(vz.times, omega))
    along, tilt = _along_ground(vz)
    if len(data) == 2:
        cos, sin = np.cos(tilt[rows, None]), np.sin(tilt[rows, None])
        data = np.array([cos * data[0] - sin * data[1], cos * data[1] + sin * data[0]])
    emitted = known.wavelet.spectrum(omega, vz.interval) if known.wavelet else None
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

    def residual(unknowns: Array, weights: Array) -> Array:
        """The weighted data less the model under the best force."""
        model = weights * half_space.response(solid_of(unknowns), unknowns[0], depth, len(data))
        force = best_factor(model, weights * data, (0, 1))
        if emitted is not None:
            force = emitted * best_factor(model * emitted, weights * data).real
        return weights * data - model * force

    found, misfit = _search(residual, data, 1 if given else 3, settings)
    dip = float(np.sqrt(np.mean(tilt[rows] ** 2)))
    fits = misfit < settings.greatest_misfit
    uniform = misfit < settings.noise_misfit + settings.dip_misfit * dip
    return NearSurface(solid_of(found), float(found[0]), misfit, depth, reach, dip, fits, uniform)


def _search(
    residual: Callable[[Array, Array], Array], data: Array, free: int, settings: GroundRollSettings
) -> tuple[Array, float]:
    """The first `free` of (plate, Rayleigh velocity over its pick, vs / vp), and their misfit.

    Traces count alike at first. Then those that fit far worse than most, such as a clipped one
    next to the source, count less.
    """
    from scipy.optimize import least_squares

    lower = np.array([SMALLEST_PLATE, 1 / PICK_ERROR, settings.velocity_ratios[0]])[:free]
    upper = np.array([LARGEST_PLATE, PICK_ERROR, settings.velocity_ratios[1]])[:free]
    start = found = np.clip(START[:free], lower, upper)
    weights = balance = 1 / (np.linalg.norm(data, axis=(0, 2))[:, None] + 1e-100)
    for _ in range(2):
        found = least_squares(
            lambda unknowns, weights: residual(unknowns, weights).ravel().view(float),
            found,
            args=(weights,),
            bounds=(lower, upper),
            # The plate matters so little that a fine step would measure only rounding.
            diff_step=np.array([0.1, 3e-4, 3e-4])[:free],
            ftol=1e-3,
            xtol=1e-6,
            max_nfev=20,
        ).x
        left = residual(found, weights)
        misfit = float(np.linalg.norm(left) / np.linalg.norm(weights * data))
        if not misfit < settings.greatest_misfit:
            return start, misfit  # Which is then as good as the search's end.
        errors = np.linalg.norm(left / weights * balance, axis=(0, 2))[:, None] + 1e-9
        weights = balance / np.maximum(errors / (OUTLIER * np.median(errors)), 1) ** 2
    return found, misfit


def _along_ground(gather: Gather) -> tuple[Array, Array]:
    """Each receiver's offset measured along the ground, and the ground's dip there in radians."""
    offsets, first, back = np.unique(gather.geometry.offset, return_index=True, return_inverse=True)
    depths = gather.geometry.receiver_depth[first]
    extra = np.append(0, np.cumsum(np.hypot(np.diff(offsets), np.diff(depths)) - np.diff(offsets)))
    along = offsets + extra - np.interp(0, offsets, extra)
    return along[back], np.arctan(np.gradient(depths, offsets))[back]


def _solid(rayleigh: float, ratio: float, density: float) -> Solid:
    """The solid with this Rayleigh velocity and vs / vp."""
    vs = float(rayleigh / Solid(1 / ratio, 1.0, density).rayleigh_velocity)
    return Solid(float(vs / ratio), vs, density)
