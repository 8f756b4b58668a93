"""Joint imaging of one CMP gather."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seisproc.errors import InputError
from seisproc.gather import Array, Gather
from seisproc.methods.cmp.velocity import VelocityFunction
from seisproc.methods.lsjimp.earth import LocalPicks, Pick
from seisproc.methods.lsjimp.fitting import JointFit
from seisproc.methods.lsjimp.frame import Frame
from seisproc.methods.lsjimp.separate import SeparateImages
from seisproc.methods.lsjimp.settings import LsjimpSettings
from seisproc.numerics.envelope import peak_between
from seisproc.numerics.selection import count_distances, nearest

FEWEST_OFFSETS = 4


@dataclass(frozen=True)
class JointImage:
    """What `image_jointly` finds. Amplitudes are the data's, and traces have their time axis.

    Attributes:
        primaries, multiples: (traces, samples), modelled from the images. Dead traces have both.
        offsets: Of the images' rows, in m, evenly spaced from zero.
        images: By mode, the primaries' first: (offsets, samples), against zero-offset time and
            the primary's offset, and scaled to the primary's spreading at zero offset.
        crosstalk: By mode, crosstalk's fraction (0 to 1) of the damping of that image.
        misfit: The residual's fraction of the data's energy after each conjugate-gradient step.
        tie: By what fraction the peglegs' images were allowed to differ from the primaries'.
        pulse_delay: By how long (s) the pulse's peak follows the times; zero if it is slight.
        horizons: The refined zero-offset times, in s.
        velocity: The stacking velocities of the clear reflections.
        coefficients: Each generator's reflection coefficient at normal incidence, as its
            pure multiple shows it: with transmission and any gain, but not the sea surface's -1.
    """

    primaries: Array
    multiples: Array
    offsets: Array
    images: dict[str, Array]
    crosstalk: dict[str, Array]
    misfit: Array
    tie: float
    pulse_delay: float
    horizons: dict[str, float]
    velocity: VelocityFunction
    coefficients: dict[str, float]

    @property
    def primary_image(self) -> Array:
        return next(iter(self.images.values()))


def can_image(gather: Gather, picks: LocalPicks) -> bool:
    """Whether enough different offsets hold data below the first horizon."""
    below = gather.times > min(pick.time for pick in picks.horizons.values())
    useful = gather.geometry.live & gather.traces[:, below].any(axis=1)
    return count_distances(gather.geometry.offset[useful]) >= FEWEST_OFFSETS


def image_jointly(
    gather: Gather,
    picks: LocalPicks,
    generators: Sequence[str],
    *,
    order: int = 3,
    extra_generators: int = 0,
    settings: LsjimpSettings = LsjimpSettings(),
) -> JointImage:
    """Image the primaries and the surface peglegs of a CMP gather together (Brown (2004), 2.12).

    Args:
        gather: Marine traces at any offsets and azimuths, without NMO, direct wave or AGC.
        picks: They may be a few samples and a few per cent out. The shallowest is the seabed.
        generators: The horizons on which the peglegs bounce.
        order: The most bounces on one generator.
        extra_generators: Up to this many strong, shallow, unpicked reflectors are generators too.
        settings: The numbers that do not follow from the data.

    Example:
        >>> cmp = seisproc.read("sample_data/cmps.sgy", gather="cdp")[0]
        >>> velocity = methods.VelocityFunction(np.array([0.56, 1.76]), np.array([1500, 1880]))
        >>> picks = methods.LocalPicks(velocity, {"seabed": methods.Pick(0.55)})
        >>> joint = methods.image_jointly(cmp, picks, ["seabed"], order=1)
        >>> cmp.with_traces(cmp.traces - joint.multiples)
        <Gather: 40 traces, 526 samples at 0.004 s from 0 s, offsets 100 to 1270 m>
    """
    if unknown := [name for name in generators if name not in picks.horizons]:
        raise InputError(f"The generator {unknown[0]!r} has no pick", "Add it to the horizons")
    if not picks.horizons or not can_image(gather, picks):
        raise InputError(
            f"Joint imaging needs a horizon, and data below it at {FEWEST_OFFSETS} offsets or more",
            "Give prestack CMP gathers, and picks within the record",
        )
    # Misfits are averaged over neighbouring traces.
    by_offset = nearest(gather.geometry.offset)
    gather, back = gather[by_offset], np.argsort(by_offset)
    live = gather.traces * gather.geometry.live[:, None]
    scale = np.float32(np.sqrt(np.mean(np.square(live, dtype=float))))
    frame = Frame(gather.with_traces(live / scale), picks, generators, order, settings)
    fit = _first_fit(frame, generators, extra_generators)
    fit.run()
    frame, parts = fit.frame, SeparateImages(fit)

    def by_mode(columns: Array) -> dict[str, Array]:
        whole = np.zeros((len(frame.modes), len(columns), gather.samples), np.float32)
        for image, part in zip(whole, frame.panels.slices, strict=True):
            image[:, frame.panels.first :][:, : part.stop - part.start] = columns[:, part]
        return dict(zip(map(str, frame.modes), whole, strict=True))

    # Mutes are kept, but dead traces are filled.
    shown = scale * (frame.recorded | ~gather.geometry.live[:, None])
    reflectors, times = fit.model.reflectors, _reflection_times(fit)
    return JointImage(
        primaries=(parts.primaries * shown)[back],
        multiples=(parts.multiples * shown)[back],
        offsets=np.linspace(0, frame.spread.reach, len(parts.images)),
        images=by_mode(parts.images * scale),
        crosstalk=by_mode(parts.crosstalk),
        misfit=np.array(parts.misfits) / live.size,
        tie=parts.tie,
        pulse_delay=gather.start - frame.gather.start,
        horizons={name: float(times[reflectors.index(name)]) for name in frame.picks.horizons},
        velocity=_stacking_velocities(fit, times),
        coefficients={
            name: fit.model.coefficient(reflectors.index(name)) for name in frame.generators
        },
    )


def _first_fit(frame: Frame, generators: Sequence[str], extra: int) -> JointFit:
    """The starting model; made again if the first shows a delayed pulse or more generators."""
    fit, gather, picks = JointFit(frame), frame.gather, frame.picks
    delay, coefficient = fit.seabed_multiple()
    strong = fit.strong_reflectors(coefficient)[:extra]
    if delay:
        # On this clock the pulse peaks at its arrival time.
        gather = replace(gather, start=gather.start - delay)
        seabed = min(pick.time for pick in picks.horizons.values())
        picks = picks.delayed(fit.model.reflectors.times[0] - delay - seabed)
    elif not strong:
        return fit
    found = {f"reflector {n}": Pick(time - delay) for n, time in enumerate(sorted(strong), 1)}
    picks = replace(picks, horizons=picks.horizons | found)
    return JointFit(Frame(gather, picks, [*generators, *found], frame.order, frame.settings))


def _reflection_times(fit: JointFit) -> Array:
    """Zero-offset times. A generator's is known from its multiples.

    The others lie as far from the peaks of their envelopes as the first generator does from its.
    """
    frame, reflectors = fit.frame, fit.model.reflectors
    power, half = frame.power(fit.image), frame.in_samples(0.5)
    near = np.searchsorted(frame.times, reflectors.times)[:, None] + np.arange(-half, half + 1)
    near = np.clip(near, 1, len(power) - 2)
    peak = near[np.arange(len(near)), power[near].argmax(axis=1)]
    between = peak_between(np.broadcast_to(power, (len(peak), len(power))), peak)
    times = frame.times[0] + between * frame.gather.interval
    generator = np.isin(reflectors.names, frame.generators)
    times += (reflectors.times - times)[generator][:1].sum()
    return np.where(generator | (reflectors.times > frame.times[-1]), reflectors.times, times)


def _stacking_velocities(fit: JointFit, times: Array) -> VelocityFunction:
    """The hyperbolas that best fit the clear primaries' arrivals, and the picks beyond them."""
    model, picked = fit.model, fit.frame.picks.velocity
    events = (model.events.mode == 0) & model.reflectors.clear[model.events.target]
    sloth = np.polyfit(abs(fit.frame.spread.offsets) ** 2, model.time[events].T ** 2, 1)[0]
    found = times[model.events.target[events]][sloth > 0]
    outside = abs(picked.times - np.clip(picked.times, times[0], found.max(initial=times[0])))
    kept = outside > fit.frame.period
    every = np.append(picked.times[kept], found)
    velocities = np.append(picked.velocities[kept], sloth[sloth > 0] ** -0.5)
    every, first = np.unique(every.round(4), return_index=True)
    return VelocityFunction(every, velocities[first]) if len(every) else picked
