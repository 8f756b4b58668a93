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
        iterations: The updates of the generators, and the image's steps after each.
        converged, poor_fit: The updates end with one that lowers the misfit by less than the first
            fraction, if over the second fraction of the data's energy is still left.
        ray_error: The fraction of the data that rays are not expected to fit.
        repeats: The peglegs' error counts this many times in the data's weights, and that many in
            the generators' fit. Unlike noise it is much the same from sample to sample.
        misfit_window: The traces and periods over which the misfit weighs the data.
        noise_cut: An image's power below this many times the noise's is taken for noise.
        beam_window: The fraction of the spread and the periods over which events are straight.
        primary_dips: The primaries' scatter in dip, in half periods across that window.
        primary_excess: A beam is a primary up to this many times the power usual at its dip.
        multiple_excess: It may be a multiple up to this many times the power that was predicted;
            and that many if it is slower than the primaries.
        leakage: The fraction of a window's power that may show at any dip.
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
    iterations: tuple[int, int] = (6, 3)
    converged: float = 0.03
    poor_fit: float = 0.2
    ray_error: float = 0.02
    repeats: tuple[float, float] = (6.0, 20.0)
    misfit_window: tuple[int, float] = (5, 3.0)
    noise_cut: float = 2.0
    beam_window: tuple[float, float] = (0.3, 3.5)
    primary_dips: float = 0.85
    primary_excess: float = 3.5
    multiple_excess: tuple[float, float] = (12.0, 300.0)
    leakage: float = 0.05
