"""The numbers of a survey's regularisation that do not follow from the data."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Blending:
    """The covariance of what moveout does not follow. Lengths are in dominant wavelengths.

    Attributes:
        traces: How many are blended into a new one.
        length: Traces this far apart in midpoint are little alike.
        offset_weight: How much a metre of offset mistimes events, relative to one of midpoint.
        apex: Inside this offset it counts less, since every event is flat at zero offset.
    """

    traces: int
    length: float
    offset_weight: float
    apex: float


@dataclass(frozen=True)
class RegularisationSettings:
    """Lengths are in dominant wavelengths, times in dominant periods, and angles are sines.

    Attributes:
        unaliased: The grid may alias the top frequency beyond this angle from vertical.
        taper: Of the grid's edges: one this long leaves no visible diffraction. A line's data are
            extrapolated as far beyond their ends and offsets.
        far_taper: For internal multiples along a line, the taper starts this fraction of the spread
            before its end, which would otherwise pass for a dipping reflector. Little is lost: a
            multiple's subevents lie at shorter offsets than it does.
        area_extrapolation: As `taper`, in 3D, where cost grows with the fourth power of the width.
        aperture: The default one is a taper, and this fraction of the record's length in water:
            where a multiple at the record's end bounces if the dip is about 10 degrees.
        grazing: Between these angles waves come to count as grazing, and are kept off near offsets.
            Above half the dominant frequency they close in on 1, as the tapers span more waves.
        roll_off: The fraction of the band, at its top, that is tapered.
        water_level: The band ends where the wavelet falls to this fraction of its peak.
        on_a_line, over_an_area: How traces are blended. A line is sampled finely enough to
            interpolate crossing dips; an area is not, and more neighbours only cost.
        azimuth_weight: As `Blending.offset_weight`.
        nugget: The fraction of a trace's energy taken to be noise. It keeps blending weights small.
        near: A trace whose nearest neighbour is further than this is tapered, to zero at `taper`.
        scan_spacing: Between scans for velocity and dip.
        scanned_traces: Events are picked on this many traces with the nearest midpoints.
        fitted_traces: They are then fitted to this many of those within a wavelength.
        velocities: The least and greatest that are scanned, as multiples of the water's.
        steepest_dip: That is scanned, in water.
        least_semblance: Of an event.
        resolution: The time between events that are told apart.
        smoothing: Of velocities over time, before they scale amplitudes.
        steep: The wavelet and the near offsets are fitted to arrivals within these angles. Past the
            critical angle a multiple is as strong as its primary, and least energy is biased.
        gap_steps: Of the refit of a line's near offsets to their surface multiples; 0 for none.
    """

    unaliased: float = 0.8
    taper: float = 3.0
    far_taper: float = 0.4
    area_extrapolation: float = 1.0
    aperture: float = 0.15
    grazing: tuple[float, float] = (0.75, 0.95)
    roll_off: float = 0.12
    water_level: float = 0.01
    on_a_line: Blending = Blending(12, 0.4, 0.4, 6.0)
    over_an_area: Blending = Blending(8, 0.6, 0.25, 0.0)
    azimuth_weight: float = 1 / 40
    nugget: float = 1e-3
    near: float = 0.5
    scan_spacing: float = 2.0
    scanned_traces: int = 48
    fitted_traces: int = 128
    velocities: tuple[float, float] = (0.95, 3.0)
    steepest_dip: float = 0.6
    least_semblance: float = 0.3
    resolution: float = 0.6
    smoothing: float = 3.0
    steep: tuple[float, float] = (0.7, 0.5)
    gap_steps: int = 4

    def blending(self, dimensions: int) -> Blending:
        return self.on_a_line if dimensions == 1 else self.over_an_area


@dataclass(frozen=True)
class EliminatorSettings:
    """Times are in periods of the plane waves' pulse, and angles are sines in the water.

    Attributes:
        peak: The pulse's greatest frequency, over the top one and over the dominant one. It is as
            short as the band allows.
        separation: The default epsilon: the length of the pulse.
        step: Between truncation times. Less than epsilon, so that no primary enters its own window.
        edge: The length of the window's tapers.
        water_level: The pulse is not undone below this fraction of its peak.
        widest, taper: The widest plane wave, and the angles over which they are tapered.
        returned: An earth returns less than this fraction of a vertical wave's energy.
        diverging: Between these energies of the coda, over the incident wave's, the series is
            tapered to its first term.
        neighbourhood: The positions, half the shortest wavelength apart, that share that energy.
        noticeable: The fraction of the plane waves that may be attenuated without a warning.
    """

    peak: tuple[float, float] = (0.41, 1.2)
    separation: float = 1.0
    step: float = 0.85
    edge: float = 0.8
    water_level: float = 0.03
    widest: float = 0.92
    taper: float = 0.3
    returned: float = 0.7
    diverging: tuple[float, float] = (0.5, 1.0)
    neighbourhood: int = 24
    noticeable: float = 0.02
