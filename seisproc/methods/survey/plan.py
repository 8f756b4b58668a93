"""What all tiles of a survey share: its frame, its grid and its band."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from seisproc.errors import InputError
from seisproc.gather import Array, Geometry, Water, main_axis
from seisproc.methods.survey.grid import Grid, MapFrame
from seisproc.methods.survey.settings import RegularisationSettings
from seisproc.numerics.selection import at_most
from seisproc.numerics.taper import ramp, ramp_between

# No more than this fraction of the aperture is tapered.
TAPERED_FRACTION = 0.6
# The lowest top frequency that leaves anything to predict, over the dominant frequency.
LOWEST_TOP = 0.4
# Shots sampled for the direction and the spacing of the receivers.
SAMPLED_SHOTS = 16
FEWEST_SHOTS = 3
# A line's shots and its cable may stray from straight by this fraction of the longest offset.
STRAYING = 0.1


@dataclass(frozen=True)
class Plan:
    """Lengths are in m, times in s and frequencies in Hz.

    Attributes:
        group_interval: Between neighbouring receivers.
        bounds: (2, dimensions) least and greatest survey coordinates of any station.
        longest: The longest offset recorded.
        spread: The least and greatest offset along the line, signed as its coordinates are.
        duration: The time of the record's end.
        period, top: The dominant period, and the highest frequency predicted.
        aperture: How far beyond a tile's own sources and receivers the multiples may bounce.
    """

    frame: MapFrame
    group_interval: float
    bounds: Array
    longest: float
    spread: tuple[float, float]
    duration: float
    period: float
    top: float
    aperture: float
    water: Water
    settings: RegularisationSettings

    @classmethod
    def of(
        cls,
        geometry: Geometry,
        dimensions: int,
        duration: float,
        period: float,
        top: float,
        aperture: float | None = None,
        water: Water = Water(),
        settings: RegularisationSettings = RegularisationSettings(),
    ) -> Self:
        """Plan for live traces along a line (`dimensions` 1) or over an area (2)."""
        frame, group_interval = survey_frame(geometry, dimensions)
        if top * period < LOWEST_TOP:
            raise InputError(
                f"A top frequency of {top:g} Hz is far under the data's {1 / period:.0f} Hz",
                "Give --top-frequency in Hz, at least as high as that, or leave it out",
            )
        sources, receivers = frame.stations(geometry)
        stations, along = np.concatenate([sources, receivers]), (receivers - sources)[:, 0]
        if aperture is None:
            time = settings.aperture * duration + settings.taper * period
            aperture = float(round(water.velocity * time, -1))
        bounds = np.array([stations.min(axis=0), stations.max(axis=0)])
        offsets = float(abs(geometry.offset).max()), (float(along.min()), float(along.max()))
        return cls(
            frame,
            group_interval,
            bounds,
            *offsets,
            duration,
            period,
            top,
            aperture,
            water,
            settings,
        )

    @property
    def spacing(self) -> float:
        """Of the grid of coincident sources and receivers."""
        widest = self.water.velocity / (2 * self.top * self.settings.unaliased)
        if self.frame.dimensions == 2:
            return widest
        # On a line the recorded traces can fall on the grid, and are then used as they are.
        ratio = widest / self.group_interval
        return self.group_interval * float(np.floor(ratio) or 1 / np.ceil(1 / ratio))

    @property
    def wavelength(self) -> float:
        """The dominant one, in water."""
        return self.water.velocity * self.period

    @property
    def reach(self) -> float:
        """The longest offset that is built."""
        return self.longest + self._extrapolation

    @property
    def _extrapolation(self) -> float:
        line = self.frame.dimensions == 1
        return (self.settings.taper if line else self.settings.area_extrapolation) * self.wavelength

    def offset_taper(self, offsets: Array, fraction: float = 0) -> Array:
        """Weights that fall over this last fraction of the recorded offsets, to zero at `reach`."""
        return ramp((self.reach - offsets) / (self._extrapolation + fraction * self.longest))

    def steep(self, offsets: Array, times: Array) -> Array:
        """(offsets, times) weights that keep the arrivals which are fitted."""
        path = self.water.velocity * np.maximum(times, self.period)
        return ramp_between((abs(offsets)[:, None] / path).astype(np.float32), *self.settings.steep)

    def serves(self, grid: Grid, low: Array, high: Array) -> Array:
        """Which (n, dimensions) spans of midpoints come near enough to a grid to serve it."""
        first, last = np.array([(x[0], x[-1]) for x in grid.axes]).T
        return np.asarray(
            np.all((high > first - self.wavelength) & (low < last + self.wavelength), axis=1)
        )

    def grid_around(self, stations: Array) -> Grid:
        """The grid that predicts for these (n, dimensions) sources and receivers."""
        own = np.array([stations.min(axis=0), stations.max(axis=0)])
        beyond = abs(self.bounds - own) + self._extrapolation
        margins = np.maximum(np.minimum(self.aperture, beyond), self.spacing)
        longest = min(self.settings.taper * self.wavelength, TAPERED_FRACTION * self.aperture)
        tapers = np.minimum(margins, longest)
        axes, weights = [], []
        for low, high, rise, fall in zip(*(own + margins * [[-1], [1]]), *tapers, strict=True):
            x = self.spacing * np.arange(np.ceil(low / self.spacing), high / self.spacing)
            axes.append(x)
            weights.append(ramp((x - low) / rise) * ramp((high - x) / fall))
        return Grid(self.spacing, tuple(axes), tuple(weights))


def shot_rows(geometry: Geometry) -> list[Array]:
    """The rows of each shot. Shots are told apart by number and position, as numbers may repeat."""
    keys = np.column_stack([np.rint(geometry.source[:, :2]), geometry.shot])
    order = np.lexsort(keys.T)
    return np.split(order, np.flatnonzero(np.diff(keys[order], axis=0).any(axis=1)) + 1)


def survey_frame(geometry: Geometry, dimensions: int) -> tuple[MapFrame, float]:
    """The survey's coordinates and its group interval in m. Unfit geometry is refused."""
    earth = f"--earth {dimensions + 1}d"
    if not len(geometry) or not geometry.located.all():
        raise InputError(
            f"{earth} needs source and receiver coordinates, and the trace headers have none",
            "Fill bytes 73 to 88, or use --earth 1d, which needs only offsets",
        )
    shots = shot_rows(geometry)
    sources = geometry.source[[rows[0] for rows in shots], :2]
    if (count := len(np.unique(np.rint(sources), axis=0))) < FEWEST_SHOTS:
        found = "only one shot position" if count == 1 else f"only {count} shot positions"
        raise InputError(
            f"{earth} predicts each shot from its neighbours, and there is {found}",
            "Give the whole line or survey, or use --earth 1d, which takes one shot at a time",
        )
    spreads = [geometry.receiver[rows, :2] for rows in shots[at_most(SAMPLED_SHOTS, len(shots))]]
    steps = np.concatenate([_steps_to_neighbours(spread) for spread in spreads])
    if not len(steps):
        raise InputError(
            f"{earth} needs several receivers a shot, and each shot has one",
            "Give prestack shot gathers, or use --source plane for a single-channel section",
        )
    along = main_axis(steps if dimensions == 2 else sources - sources.mean(axis=0))
    axes = np.array([along, [-along[1], along[0]]])
    if dimensions == 1:
        _check_line(geometry, sources @ axes[1], spreads)
    lengths = np.linalg.norm(steps, axis=1)
    regular = abs(lengths / np.sort(lengths)[len(lengths) // 2] - 1) < 0.2
    return MapFrame(spreads[0][0], axes[:dimensions]), float(lengths[regular].mean())


def _steps_to_neighbours(receivers: Array) -> Array:
    """The vector from each distinct receiver to the nearest other."""
    distinct = np.unique(receivers, axis=0)
    if len(distinct) < 2:
        return np.empty((0, 2))
    return distinct[KDTree(distinct).query(distinct, [2])[1][:, 0]] - distinct


def _check_line(geometry: Geometry, crossline: Array, spreads: list[Array]) -> None:
    """Refuse several sail lines or several streamers; a feathered or curved cable passes."""
    allowed = STRAYING * abs(geometry.offset).max()
    if (width := np.ptp(crossline)) > 2 * allowed:
        problem = f"the shots are spread over {width:.0f} m across it"
    elif (width := np.median([_cable_width(spread) for spread in spreads])) > 0:
        problem = f"a shot's receivers lie side by side, {width:.0f} m apart"
    else:
        return
    raise InputError(
        f"--earth 2d needs one straight line, and {problem}",
        "Use --earth 3d for a 3D survey, or cut out one line with `seisproc convert --select`",
    )


def _cable_width(receivers: Array) -> float:
    """How far the receivers jump sideways, taken in order along the spread; 0 for one cable."""
    if len(receivers) < 3:
        return 0.0
    along = main_axis(receivers - receivers.mean(axis=0))
    forward, sideways = receivers @ along, receivers @ [-along[1], along[0]]
    order = np.argsort(forward)
    jumps = abs(np.diff(sideways[order]))
    return float(np.quantile(jumps, 0.75)) if jumps.sum() > np.ptp(forward) else 0.0
