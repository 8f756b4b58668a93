"""The nonlinear updates (Brown (2004), 2.1.8 and 2.2.8), as one Gauss-Newton step.

The residual is fitted by moving and scaling every clear event at once. An event moves and scales
with the properties of its target and of its generator, which all their events share, and with
small trims of its own. Each of these is held near its starting value by the spread expected of it.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from seisproc.gather import Array
from seisproc.methods.lsjimp.earth import Property, Reflectors
from seisproc.methods.lsjimp.model import AVO, TRIM_TERMS, Model
from seisproc.methods.lsjimp.operator import PHASES
from seisproc.methods.lsjimp.overlaps import Arrivals, add_normal_equations

# A reflection's wavelet lies within this many periods of its time.
HALF_WINDOW = 1.5
# How far an event may depart from its ray: in periods, and as a share of its amplitude.
TRIM_SPREAD = (0.015, 0.025)
# The data may show that they need this many times more, or less.
TRIM_RANGE = 3
# How large the AVO's terms beyond the straight line may be, for angles that reach 90 degrees.
AVO_SPREAD = (0.6, 0.3, 0.2, 0.15)
# Data are often scaled by time or its square.
GAIN_SPREAD = 1.0

KINEMATIC = np.arange(Property.TIME, Property.CURVATURE + 1)
OF_GENERATOR = np.arange(Property.R_0, Property.GAIN + 1)
# The refined columns of the table, then one for a shift of the reflection within the image.
SHIFT = Property.AVO_5 + 1


def wavelets(model: Model, image: Array) -> Array:
    """(reflectors, PHASES, samples): each reflector's part of the image, about its own time.

    Phase p is the part as the data hold it when it arrives p / PHASES of a sample late.
    """
    frame, count = model.frame, len(model.reflectors)
    half = frame.in_samples(HALF_WINDOW)
    lags = np.arange(-half, half + 1) - np.arange(PHASES)[:, None] / PHASES
    times = model.reflectors.times[:, None, None] + lags * frame.gather.interval
    share = 1 - abs(np.interp(times, frame.times, model.level) - np.arange(count)[:, None, None])
    return (frame.read(image, times) * np.maximum(share, 0)).astype(np.float32)


def refine(
    model: Model, start: Reflectors, image: Array, residual: Array, weights: Array, trim: bool
) -> tuple[Model, Array]:
    """The model and its single image after one step; `trim` lets events leave their rays."""
    reflectors, events = model.reflectors, model.events
    used = np.flatnonzero(reflectors.clear[events.target] & model.recorded)
    if not len(used):
        return model, image
    trim_spreads = np.broadcast_to(trim * _trim_spreads(model, used)[:, None], model.trims.shape)
    spreads = np.append(_expected_spreads(model), trim_spreads)
    drift = np.pad((reflectors.table - start.table)[:, :SHIFT], ((0, 0), (0, 1)))
    moved = np.append(drift, model.trims)

    # The unknowns are counted in their spreads, and those that are fixed all go to a spare last.
    slopes, columns = _sensitivities(model, used)
    slopes *= spreads[columns][..., None].astype(np.float32)
    free = np.unique(columns[spreads[columns] > 0])
    place = np.full(len(spreads), len(free))
    place[free] = np.arange(len(free))
    normal, right = np.zeros((len(free) + 1, len(free) + 1)), np.zeros(len(free) + 1)
    add_normal_equations(
        _arrivals(model, image, used), residual, weights, slopes, place[columns], normal, right
    )
    normal = (normal + normal.T)[:-1, :-1]
    # The second term covers the rounding of single precision, when there is no noise.
    normal[np.diag_indices(len(free))] += 1 + 1e-5 * normal.diagonal()
    right = right[:-1] - moved[free] / spreads[free]
    step = np.zeros(len(spreads))
    step[free] = spreads[free] * cho_solve(cho_factor(normal, check_finite=False), right)
    return _stepped(model, image, step)


def _arrivals(model: Model, image: Array, used: Array) -> Arrivals:
    gather, shapes = model.frame.gather, wavelets(model, image)
    shapes = np.stack([-_derivative(shapes, gather.interval), shapes], axis=2)
    first = (model.time[used] - gather.start) / gather.interval - shapes.shape[3] // 2
    sample, phase = np.divmod(np.rint(first * PHASES).astype(np.int64), PHASES)
    return Arrivals(np.ascontiguousarray(shapes), model.events.target[used], sample, phase)


def _stepped(model: Model, image: Array, step: Array) -> tuple[Model, Array]:
    frame, reflectors = model.frame, model.reflectors
    change, trims = np.split(step, [len(reflectors) * (SHIFT + 1)])
    change = change.reshape(len(reflectors), SHIFT + 1)
    # The linearisation holds for a fraction of a period, and reflectors may not change places.
    limit = 2 * _expected_spreads(model)
    change = np.clip(change, -limit, limit)
    table = reflectors.table.copy()
    table[:, :SHIFT] += change[:, :SHIFT]
    table[:, Property.TIME] = np.maximum.accumulate(table[:, Property.TIME])
    shift = np.interp(model.level, np.arange(len(reflectors)), change[:, SHIFT])
    return replace(
        model,
        reflectors=replace(reflectors, table=table),
        trims=model.trims + trims.reshape(model.trims.shape),
    ), frame.read(image, frame.times - shift)


def _trim_spreads(model: Model, used: Array) -> Array:
    """How far events may depart from their rays, in time and amplitude: about as far as they do."""
    typical = np.multiply(TRIM_SPREAD, (model.frame.period, 1))
    peglegs = used[model.events.mode[used] > 0]
    power = np.interp(model.reflectors.times, model.frame.times, model.power)
    energy = np.sum(model.amplitude[peglegs] ** 2, axis=1) * power[model.events.target[peglegs]]
    if not energy.any() or not model.trims.any():
        return typical
    found = np.average(np.mean(model.trims[peglegs] ** 2, axis=2), axis=0, weights=np.sqrt(energy))
    return np.clip(2 * np.sqrt(found), typical / TRIM_RANGE, typical * TRIM_RANGE)


def _expected_spreads(model: Model) -> Array:
    """(reflectors, SHIFT + 1): how far each property may be from where it started."""
    reflectors, period, half = model.reflectors, model.frame.period, model.frame.spread.reach / 2
    generator = np.isin(reflectors.names, model.frame.generators)
    strength = abs(reflectors.table[:, Property.R_0]) + 0.02
    spreads = np.zeros((len(reflectors), SHIFT + 1))
    # Only multiples tell a reflector's time from a delay of its wavelet.
    spreads[:, Property.TIME] = generator * np.minimum(period / 8, reflectors.times / 20)
    spreads[:, Property.VELOCITY] = 0.015 * reflectors.velocities
    spreads[:, Property.QUARTIC] = 0.02 * (reflectors.times - reflectors.times[0]) + period / 20
    spreads[:, Property.DIP] = period / 6 / half
    spreads[:, Property.CURVATURE] = period / 10 / half**2
    spreads[:, AVO[:2]] = 0.3, 1.0
    spreads[:, AVO[2:]] = np.outer(model.widest, AVO_SPREAD)
    spreads[:, OF_GENERATOR] = np.outer(generator * strength, [0.5, 1.0, 1.0, 0.1 / half, 0])
    spreads[:, Property.GAIN] = GAIN_SPREAD * generator
    spreads[:, SHIFT] = period / 8
    return spreads


def _sensitivities(model: Model, used: Array) -> tuple[Array, Array]:
    """How each event's delay and amplitude change with each unknown that it depends on.

    Returns slopes of shape (events, 2, terms, traces), and which unknown each term is. The
    slopes of delay are multiplied by the event's amplitude. By Fermat's principle the path may
    be held fixed.
    """
    events, rays, table = model.events[used], model.rays, model.reflectors.table
    time, sine2, x, r = (
        v[used].astype(np.float32)
        for v in (rays.leg_time, rays.sine2, rays.position, rays.coefficient)
    )
    own, bounces = (np.arange(len(used)), events.slot), events.bounces[..., None]
    generator = events.legs[own[0], np.argmax(events.bounces, axis=1)]
    cosine, velocity = np.sqrt(1 - sine2), table[events.legs, Property.VELOCITY, None]
    by_leg = np.stack([cosine, -time * sine2 / velocity, sine2**2, cosine * x, cosine * x**2], 2)
    of_target = by_leg[own]
    # The image is indexed by zero-offset time, so a reflector's own time cancels in it.
    of_target[:, 0] -= 1
    trim = np.broadcast_to(model.frame.trim_basis, (len(used), TRIM_TERMS, time.shape[2]))
    ones = np.ones_like(trim[:, :1])
    delay = np.concatenate([of_target, np.sum(by_leg * bounces[..., None], axis=1), ones, trim], 1)

    relative = bounces / np.where(r == 0, 1, r)
    of_bounces = np.stack([np.sum(relative * v, axis=1) for v in (1, sine2, sine2**2, x)], axis=1)
    gain = np.log(rays.time[used] / time[own] / 2.0 ** bounces.sum(axis=1))[:, None]
    amplitude, avo = model.amplitude[used, None], model.avo[used, None]
    scale = [
        amplitude * model.avo_basis[:, used].swapaxes(0, 1),
        amplitude * avo * np.concatenate([of_bounces, gain], axis=1),
        rays.amplitude[used, None] * avo * trim,
    ]
    target, generator = (rows[:, None] * (SHIFT + 1) for rows in (events.target, generator))
    trims = len(table) * (SHIFT + 1) + used[:, None] * 2 * TRIM_TERMS + np.arange(TRIM_TERMS)
    delay_columns = np.hstack([target + KINEMATIC, generator + KINEMATIC, target + SHIFT, trims])
    scale_columns = np.hstack([target + AVO, generator + OF_GENERATOR, trims + TRIM_TERMS])

    # Both kinds have the same number of terms, so they share an array.
    slopes = np.stack([delay * amplitude * avo, np.concatenate(scale, axis=1)], 1, dtype=np.float32)
    return np.ascontiguousarray(slopes), np.stack([delay_columns, scale_columns], axis=1)


def _derivative(shapes: Array, interval: float) -> Array:
    """The time derivative of (reflectors, PHASES, samples) wavelets."""
    count, _, samples = shapes.shape
    fine = shapes[:, ::-1].transpose(0, 2, 1).reshape(count, -1)
    slope = np.asarray(np.gradient(fine, axis=1)) * np.float32(PHASES / interval)
    return slope.reshape(count, samples, PHASES).transpose(0, 2, 1)[:, ::-1]
