"""Joint imaging of one CMP gather."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from seisproc.errors import InputError
from seisproc.gather import Array, Gather
from seisproc.methods.cmp.moveout import uncrossed
from seisproc.methods.cmp.radon_transform import RadonSettings
from seisproc.methods.cmp.velocity import VelocityFunction
from seisproc.methods.cmp.velocity_scan import refine_velocity
from seisproc.methods.lsjimp.bounces import sum_over_bounces, surface_spectra, without_pulse
from seisproc.methods.lsjimp.earth import LocalPicks
from seisproc.methods.lsjimp.fitting import JointFit
from seisproc.methods.lsjimp.operator import NODES, Arrivals
from seisproc.methods.lsjimp.settings import LsjimpSettings
from seisproc.methods.lsjimp.untied import Leftover
from seisproc.numerics.linear import interp_rows
from seisproc.numerics.selection import count_distances
from seisproc.numerics.sinc import read_between
from seisproc.numerics.smoothing import triangle_mean

FEWEST_OFFSETS = 4


@dataclass(frozen=True)
class JointImage:
    """What `image_jointly` finds. Amplitudes are the data's, and traces have their time axis.

    Attributes:
        primaries, multiples: (traces, samples), as they are modelled. Dead traces have both.
        slow: The same for the events that the Radon pass took, which are not in `multiples`.
        misfit: The residual's fraction of the data's energy after each conjugate-gradient step.
        tie: By what fraction the peglegs depart from the primaries' image.
        pulse_delay: By how long (s) the pulse's peak follows the times.
        horizons: The refined zero-offset times, in s.
        velocity: The stacking velocities of the clear reflections.
        coefficients: Each generator's reflection coefficient at normal incidence, as its
            pure multiple shows it: with transmission and any gain, but not the sea surface's -1.
    """

    primaries: Array
    multiples: Array
    slow: Array
    misfit: Array
    tie: float
    pulse_delay: float
    horizons: dict[str, float]
    velocity: VelocityFunction
    coefficients: dict[str, float]
    _fit: JointFit = field(repr=False)

    @property
    def offsets(self) -> Array:
        """Of the images' rows, in m, evenly spaced from zero."""
        return np.linspace(0, self._fit.space.reach, NODES)

    @property
    def primary_image(self) -> Array:
        """(offsets, samples) after NMO at `velocity`, with the spreading of zero offset."""
        fit, tau, x = self._fit, self._fit.space.gather.times, self.offsets
        picked, refined = (v.arrivals(tau, x) for v in (fit.picks.velocity, self.velocity))
        rows = interp_rows(refined, uncrossed(picked), np.arange(len(tau)))
        return read_between(self._image, rows)

    @property
    def _image(self) -> Array:
        return self._on_record(self._fit.scale * self._fit.grid[:, :: self._fit.space.finer])

    @cached_property
    def images(self) -> dict[str, Array]:
        """By mode, with the picks' NMO: the image, plus the residual as a pegleg images it."""
        fit, space, images = self._fit, self._fit.space, {"Primaries": self._image}
        for name, mode in list(self._modes().items())[1:]:
            missed = self._smoothed(space.by_sample(space.migrate([mode], fit.residual)))
            fold = self._along(mode, fit.recorded)
            own = fit.scale * missed / (fold + 1e-3 * fold.max() + 1e-30)
            images[name] = (images["Primaries"] + own) * (fold > 1e-3 * fold.max())
        return images

    @cached_property
    def crosstalk(self) -> dict[str, Array]:
        """By mode, the fraction (0 to 1) of the power along its arrivals that is other modes'."""
        fit, modes = self._fit, self._modes()
        powers = [fit.local_power(fit.space.model([mode], fit.grid)) for mode in modes.values()]
        total = sum(powers, fit.local_power(fit.residual))
        others = (
            self._along(m, sum(powers) - p) for m, p in zip(modes.values(), powers, strict=True)
        )
        return {
            name: np.clip(part / (self._along(mode, total) + 1e-30), 0, 1)
            for (name, mode), part in zip(modes.items(), others, strict=True)
        }

    def _modes(self) -> dict[str, Arrivals]:
        return {"Primaries": self._fit.direct} | {
            f"{name}, order {order}, leg {leg}": peglegs.arrivals(np.s_[row : row + 1])
            for name, peglegs in self._fit.generators.items()
            for row, (order, leg) in enumerate(peglegs.modes)
        }

    def _along(self, mode: Arrivals, values: Array) -> Array:
        return self._smoothed(self._fit.space.coverage([mode], values))

    def _smoothed(self, image: Array) -> Array:
        """Over offset, so as to close the gaps between traces."""
        return self._on_record(triangle_mean(image, NODES / 5, 1))

    def _on_record(self, image: Array) -> Array:
        space = self._fit.space
        return np.pad(image, ((0, 0), (space.first, 0)))[:, : space.gather.samples]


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
    order: int | None = None,
    extra_generators: int = 0,
    neighbours: Iterable[Gather] = (),
    radon: RadonSettings | None = None,
    settings: LsjimpSettings = LsjimpSettings(),
) -> JointImage:
    """Image the primaries and the surface peglegs of a CMP gather together (Brown (2004), 2.12).

    Args:
        gather: Marine traces at any offsets and azimuths, without NMO, direct wave or AGC.
        picks: They may be a few samples and a few per cent out. The shallowest is the seabed.
        generators: The horizons on which the peglegs bounce.
        order: The most bounces on one generator. By default, until they are faint.
        extra_generators: Up to this many strong, shallow, unpicked reflectors are generators too,
            if rays fit the seabed's multiples closely.
        neighbours: Other CMPs, with coordinates, that lie along this one's spread. They are read
            only if rays leave multiples behind. Without them the earth is then taken to be level.
        radon: With these, a Radon pass finds the `slow` events among what the peglegs leave.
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
    fit = JointFit(gather, picks, settings)
    for name in sorted(generators, key=lambda name: picks.horizons[name].time):
        if fit.top + picks.horizons[name].time < gather.times[-1]:
            fit.add_generator(name, order)
    for update in range(settings.iterations[0]):
        (fit.refine if fit.generators else fit.solve)()
        closely = update == 1 and fit.tie < settings.close_tie
        # This image has taken up the multiples of any more generators, so the fit starts again.
        if closely and (found := fit.pick_strong_reflectors(extra_generators)):
            again = gather, fit.picks, [*generators, *found]
            return image_jointly(
                *again, order=order, neighbours=neighbours, radon=radon, settings=settings
            )

    untied = slow = np.zeros_like(fit.data)
    if fit.generators and Leftover(fit).stands_out():
        fit.detach()
        leftover = Leftover(fit)
        sums = sum_over_bounces(fit, neighbours)
        spectra = surface_spectra(fit, sums) if picks.surface is None else picks.surface
        untied = leftover.untied(without_pulse(fit, sums, spectra))
        slow = leftover.slow_events(untied, radon) if radon else slow
    multiples = fit.data - fit.residual - fit.primaries() + untied
    if untied.any() or slow.any():
        fit.data = fit.data - untied - slow
        fit.solve()
    # Mutes are kept, but dead traces are filled.
    shown = fit.scale * (fit.recorded | ~fit.space.gather.geometry.live[:, None])
    parts = [(part * shown)[np.argsort(fit.rows)] for part in (fit.primaries(), multiples, slow)]
    times = {
        name: fit.peak_near(pick.time + fit.pick_delay, settings.pick_uncertainty) - fit.pulse_delay
        for name, pick in fit.picks.horizons.items()
    }
    return JointImage(
        primaries=parts[0],
        multiples=parts[1],
        slow=parts[2],
        misfit=np.array(fit.misfits) / np.sum(fit.space.gather.traces**2),
        tie=fit.tie,
        pulse_delay=fit.pulse_delay,
        horizons=times | {name: one.fitted_time for name, one in fit.generators.items()},
        velocity=refine_velocity(
            gather.with_traces(gather.traces - parts[1]), picks.velocity, settings.velocity_error
        ),
        coefficients={name: one.coefficient for name, one in fit.generators.items()},
        _fit=fit,
    )
