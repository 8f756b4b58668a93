"""The numbers of joint imaging that do not follow from the data."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LsjimpSettings:
    """Times are in dominant periods. An uncertainty is a prior's standard deviation.

    Attributes:
        pick_uncertainty: Of a horizon's time.
        seabed_uncertainty: The same for the seabed, which may be picked at the onset of a long
            pulse or at its peak, and is strong enough to be found from afar.
        relief_uncertainty: Of a generator's shape, and of a picked dip over the spread.
        velocity_error: Stacking velocities are this fraction out at most.
        dip_error: Unpicked reflectors are tried to this many s/m, about 8 degrees, from the dips
            of the horizons.
        coefficient_uncertainty: Of a coefficient, its three terms in angle, and its change along
            half the spread, as fractions of it.
        scale_uncertainty: Of the log amplitude of one target's peglegs.
        pulse: A reflection lies within this time of its peak.
        widest: Bounces are tapered out between these squared sines. Past the critical angle their
            phase changes, which rays do not model.
        strong: An unpicked generator has at least this fraction of the seabed's coefficient.
        close_tie: Peglegs that depart from the image by less than this show that rays fit.
        hardest_seabed: Few reflect more, so a greater coefficient shows that the data were gained.
        faint: A coefficient, or a product of them, that makes no multiple worth modelling.
        terms: The polynomials in offset of the image; and the first few, which count as flat.
        iterations: The updates of the generators, the image's steps after each, and the updates of
            the beams' levels.
        newton: The fraction of the peglegs' error that is like their second derivative in time.
        ray_error: The fraction of the data that rays are not expected to fit.
        repeats: The peglegs' error counts this many times in the data's weights, and that many in
            the generators' fit. Unlike noise it is much the same from sample to sample.
        misfit_window: The traces and periods over which the misfit weighs the data.
        noise_cut: An image's power below this many times the noise's is taken for noise.
        beam_window: The fraction of the spread and the periods over which events are straight.
        dip_blur: The beams' power is smoothed over this many quarter periods across that window.
        level_window: The half windows in time over which the levels of that power vary little.
        match_window: The same, and the quarter periods of dip, for the prediction's error.
        caution: Losing a primary counts this many times as much as leaving a multiple.
    """

    pick_uncertainty: float = 0.4
    seabed_uncertainty: float = 1.5
    relief_uncertainty: float = 0.1
    velocity_error: float = 0.04
    dip_error: float = 1.5e-4
    coefficient_uncertainty: tuple[float, ...] = (2.0, 1.0, 1.0, 1.0, 0.1)
    scale_uncertainty: float = 0.07
    pulse: float = 2.0
    widest: tuple[float, float] = (0.65, 0.85)
    strong: float = 0.25
    close_tie: float = 0.25
    hardest_seabed: float = 0.5
    faint: float = 0.02
    terms: tuple[int, int] = (12, 4)
    iterations: tuple[int, int, int] = (6, 3, 4)
    newton: float = 0.03
    ray_error: float = 0.02
    repeats: tuple[float, float] = (6.0, 20.0)
    misfit_window: tuple[int, float] = (5, 3.0)
    noise_cut: float = 2.0
    beam_window: tuple[float, float] = (0.3, 5.0)
    dip_blur: float = 9.0
    level_window: float = 32.0
    match_window: tuple[float, float] = (60.0, 12.0)
    caution: float = 3.5
