"""The nonlinear updates (Brown (2004), 2.1.8 and 2.2.8), as one Gauss-Newton step.

The residual is fitted by moving and scaling every clear event at once. An event moves and scales
with the properties of its target and of its generator, which their events have in common, and with
small trims of its own. Each of these is held near its starting value by its prior uncertainty.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from seisproc.gather import Array
from seisproc.methods.lsjimp.earth import AVO, Property, Reflectors
from seisproc.methods.lsjimp.frame import TRIM_TERMS
from seisproc.methods.lsjimp.model import Model
from seisproc.methods.lsjimp.operator import PHASES
from seisproc.methods.lsjimp.overlaps import Arrivals, normal_equations

# A reflection's wavelet lies within this many periods of its time.
HALF_WINDOW = 1.5

KINEMATIC = np.arange(Property.TIME, Property.CURVATURE + 1)
OF_GENERATOR = np.arange(Property.R_0, Property.GAIN + 1)
# The refined columns of the table, then one for a shift of the reflection within the image.
SHIFT = Property.AVO_5 + 1
# The unknowns are this many for each reflector in turn, and then the events' trims.
PER_REFLECTOR = SHIFT + 1


def wavelets(model: Model, image: Array, delay: float = 0.0) -> Array:
    """(reflectors, PHASES, samples): each reflector's part of the image, about its own time.

    Phase p is the part as the data hold it when it arrives (p + delay) / PHASES of a sample late.
    """
    frame, count = model.frame, len(model.reflectors)
    half = frame.in_samples(HALF_WINDOW)
    lags = np.arange(-half, half + 1) - (np.arange(PHASES)[:, None] + delay) / PHASES
    times = model.reflectors.times[:, None, None] + lags * frame.gather.interval
    weight = 1 - abs(np.interp(times, frame.times, model.level) - np.arange(count)[:, None, None])
    return (frame.read(image, times) * np.maximum(weight, 0)).astype(np.float32)


def refine(
    model: Model, start: Reflectors, image: Array, residual: Array, weights: Array, trim: bool
) -> tuple[Model, Array]:
    """The model and its single image after one step; `trim` lets events leave their rays."""
    reflectors, events = model.reflectors, model.events
    used = np.flatnonzero(reflectors.clear[events.target] & model.in_record)
    if not len(used):
        return model, image
    trim_prior = np.ones_like(model.trims) * trim * _trim_uncertainties(model, used)[:, None]
    # A primary's amplitudes are its AVO.
    trim_prior[events.mode == 0, 1] = 0
    prior = np.append(_uncertainties(model), trim_prior)
    drift = np.pad((reflectors.table - start.table)[:, :SHIFT], ((0, 0), (0, 1)))
    moved = np.append(drift, model.trims)

    # The unknowns are counted in their uncertainties, and the fixed ones all go to a spare last.
    slopes, columns, kinds = _sensitivities(model, used)
    slopes *= prior[columns][..., None].astype(np.float32)
    free = np.unique(columns[prior[columns] > 0])
    index = np.full(len(prior), len(free))
    index[free] = np.arange(len(free))
    arrivals = _arrivals(model, image, used)
    half, right = normal_equations(arrivals, residual, weights, slopes, index[columns], kinds)
    normal = (half + half.T)[: len(free), : len(free)]
    # The second term covers the rounding of single precision, when there is no noise.
    normal[np.diag_indices(len(free))] += 1 + 1e-5 * normal.diagonal()
    right = right[: len(free)] - moved[free] / prior[free]
    step = np.zeros(len(prior))
    step[free] = prior[free] * cho_solve(cho_factor(normal, check_finite=False), right)
    return _stepped(model, image, step)


def _arrivals(model: Model, image: Array, used: Array) -> Arrivals:
    gather = model.frame.gather
    early, shapes, late = (wavelets(model, image, delay) for delay in (-1, 0, 1))
    shapes = np.stack([(late - early) * np.float32(PHASES / gather.interval / 2), shapes], axis=2)
    first = (model.time[used] - gather.start) / gather.interval - shapes.shape[3] // 2
    sample, phase = np.divmod(np.rint(first * PHASES).astype(np.int64), PHASES)
    return Arrivals(np.ascontiguousarray(shapes), model.events.target[used], sample, phase)


def _stepped(model: Model, image: Array, step: Array) -> tuple[Model, Array]:
    frame, reflectors = model.frame, model.reflectors
    change, trims = np.split(step, [len(reflectors) * PER_REFLECTOR])
    change = change.reshape(len(reflectors), PER_REFLECTOR)
    # The linearisation holds for a fraction of a period, and reflectors must stay in order.
    limit = 2 * _uncertainties(model)
    change = np.clip(change, -limit, limit)
    table = reflectors.table.copy()
    table[:, :SHIFT] += change[:, :SHIFT]
    table[:, Property.TIME] = np.maximum.accumulate(table[:, Property.TIME])
    shift = np.interp(model.level, np.arange(len(reflectors)), change[:, SHIFT])
    trims = model.trims + trims.reshape(model.trims.shape)
    stepped = replace(model, reflectors=replace(reflectors, table=table), trims=trims)
    return stepped, frame.read(image, frame.times - shift)


def _trim_uncertainties(model: Model, used: Array) -> Array:
    """How far events may depart from their rays, in time and amplitude: about as far as they do."""
    typical = np.multiply(model.frame.settings.trim_uncertainty, (model.frame.period, 1))
    peglegs = used[model.events.mode[used] > 0]
    power = np.interp(model.reflectors.times, model.frame.times, model.power)
    energy = np.sum(model.amplitude[peglegs] ** 2, axis=1) * power[model.events.target[peglegs]]
    if not energy.any() or not model.trims.any():
        return typical
    found = np.average(np.mean(model.trims[peglegs] ** 2, axis=2), axis=0, weights=np.sqrt(energy))
    factor = model.frame.settings.trim_range
    return np.clip(2 * np.sqrt(found), typical / factor, typical * factor)


def _uncertainties(model: Model) -> Array:
    """(reflectors, PER_REFLECTOR): how far each property may be from where it started."""
    reflectors, period, half = model.reflectors, model.frame.period, model.frame.spread.reach / 2
    settings = model.frame.settings
    generator = np.isin(reflectors.names, model.frame.generators)
    strength = generator * (abs(reflectors.table[:, Property.R_0]) + settings.faint)
    prior = np.zeros((len(reflectors), PER_REFLECTOR))
    # Only multiples tell a reflector's time from a delay of its wavelet.
    prior[:, Property.TIME] = generator * np.minimum(period / 8, reflectors.times / 20)
    prior[:, Property.VELOCITY] = 0.015 * reflectors.velocities
    prior[:, Property.QUARTIC] = 0.02 * (reflectors.times - reflectors.times[0]) + period / 20
    prior[:, Property.DIP] = period / 6 / half
    prior[:, Property.CURVATURE] = period / 10 / half**2
    prior[:, AVO] = settings.avo_uncertainty
    prior[:, AVO[2:]] *= model.widest[:, None]
    prior[:, Property.R_0] = 0.5 * strength
    prior[:, Property.R_1] = prior[:, Property.R_2] = settings.bounce_uncertainty * strength
    prior[:, Property.R_SLOPE] = 0.1 * strength / half
    prior[:, Property.GAIN] = generator  # Data are often scaled by time or its square.
    prior[:, SHIFT] = period / 8
    return prior


def _sensitivities(model: Model, used: Array) -> tuple[Array, Array, Array]:
    """How each event changes with each unknown that it depends on. The paths may be held fixed.

    Returns slopes of shape (events, terms, traces), which unknown each term is, and for each
    term whether it scales the event (1) or delays it (0).
    """
    events, every = model.events[used], np.arange(len(used))
    generator = events.legs[every, np.argmax(events.bounces, axis=1)]
    target, generator = (rows[:, None] * PER_REFLECTOR for rows in (events.target, generator))
    trims = len(model.reflectors) * PER_REFLECTOR + used[:, None] * 2 * TRIM_TERMS
    trims = trims + np.arange(TRIM_TERMS)
    amplitude, avo = model.amplitude[used, None], model.avo[used, None]
    trim = model.frame.trim_basis
    target_time, generator_time = _time_slopes(model, used)
    own_avo = model.avo_basis[:, used, events.slot].swapaxes(0, 1)
    delays = [
        (target + KINEMATIC, amplitude * avo * target_time),
        (generator + KINEMATIC, amplitude * avo * generator_time),
        (target + SHIFT, amplitude * avo),
        (trims, amplitude * avo * trim),
    ]
    scalings = [
        (target + AVO, amplitude * own_avo),
        (generator + np.append(OF_GENERATOR, AVO), amplitude * avo * _bounce_slopes(model, used)),
        (trims + TRIM_TERMS, model.untrimmed[used, None] * avo * trim),
    ]
    columns = np.hstack([unknowns for unknowns, _ in delays + scalings])
    slopes = np.concatenate([slope for _, slope in delays + scalings], axis=1, dtype=np.float32)
    kinds = np.arange(columns.shape[1]) >= sum(unknowns.shape[1] for unknowns, _ in delays)
    return np.ascontiguousarray(slopes), columns, kinds.astype(int)


def _time_slopes(model: Model, used: Array) -> tuple[Array, Array]:
    """(events, KINEMATIC, traces): the slopes of delay, for the target and for the generator."""
    events, rays = model.events[used], model.rays
    time, sine2, x = (
        v[used].astype(np.float32) for v in (rays.leg_time, rays.sine2, rays.position)
    )
    cosine, velocity = np.sqrt(1 - sine2), model.reflectors.velocities[events.legs, None]
    by_leg = np.stack([cosine, -time * sine2 / velocity, sine2**2, cosine * x, cosine * x**2], 2)
    of_target = by_leg[np.arange(len(used)), events.slot]
    # The image is indexed by zero-offset time, so a reflector's own time cancels in it.
    of_target[:, 0] -= 1
    return of_target, np.einsum("el,elkt->ekt", events.bounces, by_leg)


def _bounce_slopes(model: Model, used: Array) -> Array:
    """(events, terms, traces): the slopes of log amplitude, for OF_GENERATOR and then AVO."""
    events, rays = model.events[used], model.rays
    per_r, per_avo = (
        events.bounces[..., None] / np.where(v[used] == 0, 1, v[used])
        for v in (rays.coefficient, model.leg_avo)
    )
    sine2, own_time = rays.sine2[used], rays.leg_time[used, events.slot]
    slopes = [np.sum(per_r * v, axis=1) for v in (1, sine2, sine2**2, rays.position[used])]
    slopes.append(np.log(rays.time[used] / own_time / 2 ** events.bounces.sum(axis=1)[:, None]))
    return np.stack([*slopes, *np.sum(per_avo * model.avo_basis[:, used], axis=2)], axis=1)
