"""The numbers of joint imaging that do not follow from the data."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LsjimpSettings:
    """Times are in dominant periods. An uncertainty is a prior's standard deviation.

    Attributes:
        pick_uncertainty: Of a horizon's time.
        seabed_uncertainty: The same for the seabed, which may be picked at the onset of a long
            pulse or at its peak, and is strong enough to be found from afar.
        velocity_error: Stacking velocities are scanned to this fraction either side of the picks.
        dip_error: Unpicked reflectors are tried to this many s/m, about 8 degrees, from the dips
            of their neighbours.
        separation: Reflections closer than this move as one.
        clear: A reflection is refined if its stack has this many times the power of its noise.
        most_clear: No more than this many are, for the work grows as their square.
        strong: An unpicked generator has at least this fraction of the seabed's coefficient.
        hardest_seabed: Few reflect more, so a greater coefficient shows that the data were gained.
        faint: A generator whose coefficient is less than this has shown no multiple.
        updates: Gauss-Newton steps, before and after the reflectors under the multiples are sought.
        ray_error: The fraction of the data that rays are not expected to fit. Fitting more closely
            would bend the earth to hide their errors.
        misfit_window: The traces and periods over which the misfit weighs the data.
        absent: A pegleg is absent if the energy along it is under this fraction of what subtracting
            it would leave, and present from twice as much.
        avo_uncertainty: Of the AVO's Legendre terms, for angles that reach 90 degrees.
        bounce_uncertainty: Of a bounce's departure from its primary's AVO, which includes the
            arrays' directivity.
        trim_uncertainty: How far an event may depart from its ray: in periods, and as a fraction of
            its amplitude. Without that, primaries would be bent to make up the misfit.
        trim_range: The data may show that they need this many times more, or less.
        nodes: The offsets in each image. Amplitudes are linear between them.
        iterations: The passes of the last inversion, which renew its weights, and their steps.
        bend: The fraction by which a reflection's amplitude may sag over the spread; and that of
            its scatter over offset, which is large because an event that is not flat bends freely.
        tie: The least and greatest fraction by which a pegleg's image differs from the primaries'.
        leakage: The fraction of the other modes' error that looks like one mode's signal.
        noise_cut: An image's power below this many times the noise's is taken for noise.
        residual_excess: The Radon pass begins and is whole at these ratios of the residual's power
            to that above the first multiple.
        residual_window: The traces and periods over which that power is averaged.
    """

    pick_uncertainty: float = 0.4
    seabed_uncertainty: float = 1.5
    velocity_error: float = 0.04
    dip_error: float = 1.5e-4
    separation: float = 1.25
    clear: float = 6.0
    most_clear: int = 30
    strong: float = 0.25
    hardest_seabed: float = 0.5
    faint: float = 0.02
    updates: tuple[int, int] = (2, 4)
    ray_error: float = 0.05
    misfit_window: tuple[int, float] = (7, 4.0)
    absent: float = 0.25
    avo_uncertainty: tuple[float, ...] = (0.3, 1.0, 0.6, 0.3, 0.2, 0.15)
    bounce_uncertainty: float = 0.2
    trim_uncertainty: tuple[float, float] = (0.015, 0.025)
    trim_range: float = 3.0
    nodes: int = 12
    iterations: tuple[int, int] = (2, 5)
    bend: tuple[float, float] = (0.3, 5.0)
    tie: tuple[float, float] = (0.01, 0.5)
    leakage: float = 0.3
    noise_cut: float = 2.0
    residual_excess: tuple[float, float] = (1.5, 2.5)
    residual_window: tuple[int, float] = (15, 10.0)
