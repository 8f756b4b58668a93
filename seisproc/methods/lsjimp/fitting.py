"""The nonlinear iteration (Brown (2004), 2.1.8): reflectors and image improve each other in turn.

All modes share one image here. Separate images would absorb the very misfits from which the
times, velocities and reflection coefficients are learnt.
"""

from dataclasses import replace

import numpy as np

from seisproc.gather import Array
from seisproc.methods.lsjimp import search
from seisproc.methods.lsjimp.earth import Property
from seisproc.methods.lsjimp.frame import Frame
from seisproc.methods.lsjimp.inversion import TINY, SingleImage, conjugate_gradients
from seisproc.methods.lsjimp.model import QUIETEST, Model
from seisproc.methods.lsjimp.refinement import refine
from seisproc.numerics.smoothing import running_mean
from seisproc.numerics.taper import ramp

# Conjugate-gradient steps after each update. The image starts from the last, so few are needed.
STEPS = 2


def data_weights(frame: Frame, residual: Array, tolerance: float = 0.0) -> Array:
    """W of equation 2.12, squared: one over the local misfit, so bursts of noise count for little.

    Band-limited noise has only about four independent samples in a period. `tolerance` is the
    fraction of the data that the model is not expected to fit, however slight the noise.
    """
    traces, periods = frame.settings.misfit_window
    size, live = (traces, frame.in_samples(periods)), frame.recorded
    misfit = running_mean((residual**2 + (tolerance * frame.gather.traces) ** 2) * live, *size)
    imaged = np.s_[:, frame.panels.first :]
    typical = np.median(misfit[imaged][live[imaged]][::7])  # A part is as good, and quicker.
    repeats = np.float32(frame.period / frame.gather.interval / 4)
    return live / (np.maximum(misfit, max(typical, np.float32(1e-6))) * repeats)


class JointFit:
    """A model and its single image, as they are fitted to a gather of unit RMS amplitude.

    Attributes:
        panels: The frame's, without their ties to the peglegs that the data lack.
        noise: The variance that noise leaves in each sample of the image.
        misfits: The residual's energy after each conjugate-gradient step so far.
    """

    def __init__(self, frame: Frame) -> None:
        self.frame, self.settings, self.data = frame, frame.settings, frame.gather.traces
        stack = search.Stack(frame, self.data)
        self.model = Model.of(frame, stack.completed(stack.horizons()), stack.power)
        self.panels = frame.panels
        self.image = np.zeros(len(frame.times), np.float32)
        self.residual, self.weights = self.data, data_weights(frame, self.data)
        self.misfits: list[float] = []
        self._solve()

    def seabed_multiple(self) -> tuple[float, float]:
        """The delay in s of the pulse's peak, zero if it is slight, and the seabed's coefficient.

        The time from the seabed's peak to its multiple's peak does not include the delay.
        """
        if self.model.reflectors.names[0] not in self.frame.generators:
            return 0.0, 0.0
        uncertainty = self.settings.seabed_uncertainty
        lag, r = search.match_pure_multiple(self.model, 0, self.image, self.data, uncertainty)
        return -lag if abs(lag) > self.settings.pick_uncertainty * self.frame.period else 0.0, -r

    def strong_reflectors(self, seabed: float) -> list[float]:
        """The times of unpicked reflectors that would make strong multiples, strongest first.

        A gain by t^n multiplies the `seabed`'s coefficient by 2^n. It must be undone, or any deep
        reflection would pass for a generator, and primaries for its multiples.
        """
        found = self.model.reflectors
        amplitude = np.sqrt(np.interp(found.times, self.frame.times, self.frame.power(self.image)))
        gain = np.log2(max(abs(seabed) / self.settings.hardest_seabed, 1))
        # Freed of spreading and of that gain.
        coefficient = amplitude * found.times ** (1 - gain) * found.velocities**2
        shallow = found.times < min(self._onset(), self.frame.times[-1] / 2)
        unpicked = (found.names == "") & found.clear
        strong = unpicked & shallow & (coefficient > self.settings.strong * coefficient[0])
        return found.times[strong][np.argsort(-coefficient[strong])].tolist()

    def run(self) -> None:
        """Search, then refine; and again once the multiples no longer hide the deeper primaries."""
        for name in self.frame.generators:
            self._align(self.model.reflectors.index(name))
        self._refine(self.settings.updates[0], trim=False)
        found = self.model.reflectors
        known = found[(found.names != "") | (found.clear & (found.times < self._onset()))]
        stack = search.Stack(self.frame, self.data - self.multiples())
        self.model = Model.of(self.frame, stack.completed(known), self.model.power)
        self._solve()
        self._refine(self.settings.updates[1], trim=True)
        self._forget_absent()

    def inversion(self, events: Array | None = None) -> SingleImage:
        """The linear problem, for all events or those of a mask."""
        amplitude = self.model.amplitude * self.model.avo
        operator = self.model.operator(amplitude if events is None else amplitude * events[:, None])
        return SingleImage(operator, self.panels, self.weights, self.model.power)

    def multiples(self) -> Array:
        """(traces, samples), as the single image models them."""
        return self.inversion(self.model.events.mode > 0).forward(self.image)

    def _onset(self) -> float:
        """The zero-offset time down to which there are only primaries."""
        first = [self.frame.picks.horizons[name].time for name in self.frame.generators]
        return self.model.reflectors.times[0] + min(first, default=np.inf) - self.frame.period

    def _align(self, row: int) -> None:
        """Take a generator's time and coefficient from its pure multiple."""
        before, image, unexplained = self.model, self.image, self.data - self.multiples()
        uncertainty = self.settings.pick_uncertainty
        lag, r = search.match_pure_multiple(self.model, row, image, unexplained, uncertainty)
        time = self.model.reflectors.times[row] + lag
        self.model = self.model.changed(row, Property.TIME, time).changed(row, Property.R_0, r)
        # So far the image has had to explain these multiples too.
        self.image = self.image * (self.frame.times < max(self._onset(), time + self.frame.period))
        self._solve()
        # A generator hidden under another's multiple has no image to measure its own by. The
        # coefficient is then wild, and the model is further from the data than no model is.
        misfit = np.vdot(self.residual, self.residual * self.frame.recorded)
        if misfit > np.vdot(self.data, self.data):
            self.model, self.image = before, image
            self._solve()

    def _solve(self) -> None:
        inversion = self.inversion()
        self.noise = 1 / inversion.precision
        solution = conjugate_gradients(inversion, self.data, self.image, STEPS)
        self.image, self.residual, misfits = solution
        self.misfits += misfits

    def _refine(self, updates: int, trim: bool) -> None:
        self._forget_faint()
        self._scan_dips()
        start = self.model.reflectors
        for _ in range(updates):
            self.weights = data_weights(self.frame, self.residual, self.settings.ray_error)
            model, self.image = refine(
                self.model, start, self.image, self.residual, self.weights, trim
            )
            self.model = replace(model, power=self.frame.power(self.image))
            self._solve()

    def _forget_faint(self) -> None:
        """Stop refining the reflectors that the image does not bear out."""
        found, above_noise = self.model.reflectors, self.frame.power(self.image) / self.noise
        clear = np.interp(found.times, self.frame.times, above_noise) > self.settings.clear
        found.clear[~clear & (found.names == "")] = False

    def _forget_absent(self) -> None:
        """Free the image from the peglegs that the data do not hold.

        It would explain one by a primary of the opposite sign, which subtraction then leaves in
        the output. A true primary is most unlikely to cancel a pegleg at every offset.
        """
        frame, ties = self.frame, self.panels.ties
        primaries = self.data - self.multiples() - self.residual
        families = [(mode.generator, mode.order) for mode in frame.modes]
        for family in set(families[1:]):
            # The legs of one order may coincide, so they stand or fall together.
            modes = np.array([one == family for one in families])
            legs = self.inversion(modes[self.model.events.mode])
            pegleg = legs.forward(self.image)
            pairs = (pegleg, pegleg), (pegleg, self.residual), (pegleg, primaries), (primaries,) * 2
            own, missed, overlap, rival = (
                running_mean(legs.along_rays(a * b * frame.recorded), frame.in_samples(2))
                for a, b in pairs
            )
            # The energy along the pegleg, noise apart, before and after it is subtracted.
            floor = QUIETEST * own.max() + TINY
            excess = missed / (own + floor)
            before, after = (rival + 2 * c * overlap + c**2 * own for c in (excess + 1, excess))
            held = ramp((before + floor) / (after + floor) / self.settings.absent - 1)
            ties = np.where(np.repeat(modes, frame.panels.lengths), held, ties)
        self.panels = replace(self.panels, ties=ties)
        self._solve()

    def _scan_dips(self) -> None:
        """Find the dips that the picks do not give."""
        reflectors, events = self.model.reflectors, self.model.events
        for row in np.flatnonzero(reflectors.clear).tolist():
            pick = self.frame.picks.horizons.get(reflectors.names[row])
            own = (events.target == row) & (events.mode > 0) & self.model.in_record
            if own.any() and (pick is None or pick.dip is None):
                peglegs = self.residual + self.inversion(own).forward(self.image)
                dip = search.match_dip(self.model, row, self.image, peglegs)
                self.model = self.model.changed(row, Property.DIP, dip)
                self.residual = peglegs - self.inversion(own).forward(self.image)
