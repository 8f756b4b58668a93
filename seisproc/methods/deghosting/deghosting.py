"""Removing the sea surface's ghosts from reflections on one cable: Wu (2017), chapter 2.

Depths come from the gather's geometry. Pressure is in Pa and Vz in m/s, positive down. Results are
(traces, samples) arrays of pressure.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Array, Gather, Geometry, SourceKind, Water
from seisproc.methods.deghosting import profile
from seisproc.methods.deghosting.cable import Cable, Ghost, Verticals, has_angles, transforms
from seisproc.methods.deghosting.calibration import hydrophone_fraction
from seisproc.methods.deghosting.green import upgoing_pressure
from seisproc.methods.deghosting.image_sources import Image, fit_images
from seisproc.methods.deghosting.record import DAMPED
from seisproc.methods.deghosting.rough_sea import under_flat_sea
from seisproc.methods.deghosting.settings import DeghostSettings
from seisproc.methods.deghosting.synthesis import Level, synthesise
from seisproc.methods.prepare.bad_traces import repaired, swell
from seisproc.methods.prepare.band import filtered
from seisproc.methods.prepare.shot import Shot
from seisproc.methods.prepare.water_layer import LayerFit, LayerResponse
from seisproc.numerics.levels import carry, lagrange_weights
from seisproc.numerics.wavenumber import Parity

Side = Literal["both", "receiver", "source"]

# Depths that differ by less than this, in m rms, are taken as one.
SAME_DEPTH = 0.02
# The levels between which a wandering cable is interpolated are multiples of this, in m.
LEVEL_STEP = 0.2


@dataclass(frozen=True)
class Deghosting:
    """What to remove from gathers that are free of the direct wave. The fields are `deghost`'s."""

    source: SourceKind = "point"
    water: Water = Water()
    side: Side = "both"
    datum: float | None = None
    max_boost: float | None = None
    sea_reflectivity: float = 1.0
    settings: DeghostSettings = DeghostSettings()

    def __post_init__(self) -> None:
        if self.side == "source" and self.datum is not None:
            raise InputError(
                "Only an up-going field can be moved to a datum, and --side source leaves the "
                "receiver's ghost in it",
                "Drop --datum, or give --side both or receiver",
            )

    def in_any_sea(self, pressure: Gather) -> Array:
        """`hydrophones`, following the ghost's delay if its notch shows that the sea is rough."""
        with notes.collect() as said:
            result = self.hydrophones(pressure)
        notes.repeat(said)
        # Only a level cable has this figure. The wander in its headers fills the notch too.
        depths = pressure.geometry.receiver_depth
        expected = (
            self.settings.notch_power + (2 * np.pi * depths.std() / (depths.mean() or 1)) ** 2
        )
        is_filled = said.figures.get("notch_fill", [0])[0] > expected
        if self.side == "source" or not (is_filled and self._has_angles(pressure)):
            return result
        shot, delay = under_flat_sea(self._denoised(pressure), self.settings)
        if not delay:
            return result
        notes.assume("The receiver's ghost shows a rough sea, and its delay was followed.")
        notes.record(sea_height=delay * self.water.velocity / 2)
        # About as much delay is missed, and what that scatters is noise to the inverse.
        boost = -20 * np.log10(4 * np.pi * delay / shot.period)
        # So is what was missed of the bursts that such a sea makes.
        missed = self.settings.missed_bursts * said.figures.get("burst_fraction", 0)
        boost = min(boost, 10 * np.log10(0.25 / (missed + 1e-12)))
        with notes.collect():
            if self.source != "plane":
                shot = Shot.of(shot).with_water_layer(self.source, self._water_layer(pressure))
            return replace(self, max_boost=min(boost, self.max_boost or boost)).hydrophones(shot)

    def hydrophones(self, pressure: Gather) -> Array:
        """Deghost pressure alone, under a flat sea, with damping taken from the noise."""
        depths = pressure.geometry.receiver_depth
        if self.side != "source":
            _require(depths, "receiver")
        recorded, pressure = Shot.of(pressure, self.water), self._denoised(pressure)
        if self._has_angles(pressure) and not profile.is_level(pressure.geometry):
            assert self.source != "plane"
            images = self._images(pressure.geometry)
            return fit_images(
                pressure, *images, self.source, self.water, self.settings, self._least_damping
            )
        if self.side == "source":
            return self.source_ghost(pressure)
        cable = transforms(pressure, self.source, self.water, "even", self.settings, DAMPED)
        wanders = self._has_angles(pressure) and depths.std() > SAME_DEPTH
        at_source = self._at_source(cable, pressure)
        levels = [
            Level([Ghost(depth, self.sea_reflectivity), *at_source], self._to_datum(depth), weight)
            for depth, weight in (_bracket(depths) if wanders else [(cable.depth(depths), 1.0)])
        ]
        layer, rest = self._apart(cable, pressure, self._water_layer(recorded))
        return layer + synthesise(cable, rest, levels, pressure, self._least_damping)

    def dual_sensor(self, pressure: Gather, vz: Gather) -> Array:
        """Deghost with Vz, on a cable of any shape under any sea (equations 2.1 and 2.2).

        Frequencies at which Vz would add more noise than it is worth come from the pressure alone.
        """
        if self.side == "source":
            return self.hydrophones(pressure)
        vz = self._good_channels(vz)
        has_choice = self._has_angles(pressure) and pressure.geometry.receiver_depth.all()
        if not has_choice:
            return self._green(pressure, vz)
        hertz, weight = hydrophone_fraction(pressure, vz, self.water, self.settings)
        if not weight.any():
            return self._green(pressure, vz)
        notes.assume("Where Vz is noisy, the pressure was deghosted alone; see the report.")
        notes.record(vz_noisy_below=hertz[weight > weight.max() / 2][-1])
        alone = filtered(pressure.with_traces(self.hydrophones(pressure)), hertz, weight)
        return alone.traces + self._green(
            *(filtered(gather, hertz, 1 - weight) for gather in (pressure, vz))
        )

    def _water_layer(self, pressure: Gather) -> LayerFit | None:
        """The model of a shallow water layer, if it holds just the ghosts that are removed."""
        is_whole = self.side == "both" and self.datum is None and self.sea_reflectivity == 1
        if self.source == "plane" or not is_whole:
            return None
        fit = Shot.of(pressure, self.water).water_layer(self.source)
        return fit if fit and fit.ghosted and not fit.direct else None

    def _apart(
        self, cable: Cable | Verticals, shot: Shot, fit: LayerFit | None
    ) -> tuple[Array | float, Array]:
        """The water layer's own waves without their ghosts, and the amplitudes of the rest.

        The ghosts cancel a grazing wave, so their inverse would amplify any error in the direct
        wave. Well past the critical angle nothing returns from below, so the model is used alone.
        """
        if fit is None or self.source == "plane":
            return 0.0, cable.amplitudes(shot)
        response = LayerResponse(shot, self.source, self.water, shot.band.top(45))
        ghosted, upgoing = response.traces(fit, True, False)
        rest = cable.amplitudes(shot.with_traces(shot.traces - ghosted))
        cosines = abs(cable.waves.q * self.water.velocity / cable.record.axis.omega)
        entering = (2 * cosines / fit.layer.critical_cosine(self.water)).astype(np.float32) ** 4
        return upgoing, rest * (entering / (1 + entering))

    def _green(self, pressure: Gather, vz: Gather) -> Array:
        cable = self._transforms(pressure)
        good, stays = self._good_channels(pressure), self.side == "receiver" and self.datum is None
        if stays and good is pressure and profile.is_level(pressure.geometry):
            # On a level cable the pressure needs no transform.
            scaled = cable.amplitudes(vz) * cable.waves.impedance
            return (pressure.traces - cable.record.traces(cable.inverse(scaled))) / 2
        up = upgoing_pressure(cable, good, vz)
        levels = up.levels if self.datum is None else [Level((), self._to_datum(up.depth))]
        ghosts = self._at_source(cable, pressure)
        levels = [replace(level, ghosts=ghosts) for level in levels]
        return synthesise(cable, up.amplitudes, levels, pressure, self._least_damping)

    def over_under(self, pressure: Gather, other: Gather) -> Array:
        """Deghost `pressure` with that of a parallel cable above or below it, under any sea.

        Carrying the upper cable's field down and subtracting cancels the down-going wave. That
        leaves the up-going one with the ghost of a cable as deep as the two are apart.
        """
        if self.side == "source":
            return self.hydrophones(pressure)
        depths = pressure.geometry.receiver_depth
        apart = other.geometry.receiver_depth - depths
        if abs(apart).min() < SAME_DEPTH or np.ptp(np.sign(apart)):
            raise InputError(
                "The two cables meet or cross, so they cannot tell up from down",
                "Put each cable's receiver depths in its own headers (minus byte 41)",
            )
        if not (profile.is_level(pressure.geometry) and profile.is_level(other.geometry)):
            notes.warn("The two cables were taken as level, which they are not.")
        cable = self._transforms(pressure)
        over, under = (pressure, other) if apart[0] > 0 else (other, pressure)
        gap = cable.depth(abs(apart))
        cancelled = cable.amplitudes(under) - carry(cable.amplitudes(over), cable.waves.q, -gap)
        descent = self._to_datum(cable.depth(depths)) - (gap if over is pressure else 0)
        level = Level([Ghost(gap), *self._at_source(cable, pressure)], descent)
        return synthesise(cable, cancelled, [level], pressure, self._least_damping)

    def source_ghost(self, gather: Gather, parity: Parity = "even") -> Array:
        """Remove the source's ghost alone from any component on a level line; vx is "odd"."""
        cable = self._transforms(gather, parity)
        level = Level(self._at_source(cable, gather))
        return synthesise(cable, cable.amplitudes(gather), [level], gather, self._least_damping)

    @property
    def _least_damping(self) -> float:
        return 0.0 if self.max_boost is None else 0.25 / 10 ** (self.max_boost / 10)

    def _transforms(self, gather: Gather, parity: Parity = "even") -> Cable | Verticals:
        return transforms(gather, self.source, self.water, parity, self.settings)

    def _has_angles(self, gather: Gather) -> bool:
        return self.source != "plane" and has_angles(gather.geometry.offset)

    def _good_channels(self, gather: Gather) -> Gather:
        return gather if self.source == "plane" else repaired(gather, Shot.of(gather).bad_channels)

    def _denoised(self, pressure: Gather) -> Shot:
        """The pressure less the noise that the inverse of a ghost would amplify most."""
        shot = Shot.of(pressure, self.water)
        if self.source == "plane":
            return repaired(shot, swell(shot, shot.band))
        return shot.denoised()[0]

    def _at_source(self, cable: Cable | Verticals, gather: Gather) -> list[Ghost]:
        """The source's ghost if it is to be removed, as a list of one or none."""
        if self.side == "receiver":
            return []
        depth = cable.depth(_require(gather.geometry.source_depth, "source"))
        return [Ghost(depth, self.sea_reflectivity)]

    def _to_datum(self, depth: float | Array) -> float | Array:
        return 0.0 if self.datum is None else self.datum - depth

    def _images(self, geometry: Geometry) -> tuple[list[Image], list[Image]]:
        """The terms of the recorded field, and those to keep."""
        depths = profile.smooth_depths(geometry.offset, geometry.receiver_depth)
        with_ghost = [Image(1, -depths), Image(-self.sea_reflectivity, depths)]
        upgoing = [Image(1, -(depths + self._to_datum(depths)))]
        if self.side == "receiver":
            return with_ghost, upgoing
        longer = 2 * _require(geometry.source_depth, "source").mean()
        recorded = with_ghost + [
            Image(-self.sea_reflectivity * term.size, term.height + longer) for term in with_ghost
        ]
        return recorded, with_ghost if self.side == "source" else upgoing


def _bracket(depths: Array) -> list[tuple[float | Array, float | Array]]:
    """Two levels about a wandering cable, and each trace's weight in them.

    They are rounded, so that shots reuse their ghosts.
    """
    low, high = (depths.mean() + depths.std() * np.array([-1, 1])) / LEVEL_STEP
    levels = LEVEL_STEP * np.array([np.floor(low) or 0.5, np.ceil(high)])
    return list(zip(levels.tolist(), lagrange_weights(levels, depths), strict=True))


def _require(depths: Array, whose: str) -> Array:
    if depths.min() <= 0:
        raise InputError(
            f"The {whose} depth is {depths.min():g} m, so its ghost is unknown",
            f"Give --{whose}-depth, or put the depth in the headers",
        )
    return depths
