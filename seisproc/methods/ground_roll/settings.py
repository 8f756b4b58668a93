"""The numbers of ground-roll removal that do not follow from the data."""

from dataclasses import dataclass


@dataclass(frozen=True)
class GroundRollSettings:
    """Periods and wavelengths are the ground roll's own. Velocities are in m/s.

    Attributes:
        velocities: The phase velocities scanned, from peat to weathered hard rock.
        slowest_reflection: First arrivals can be lost in noise, but P reflections are hardly ever
            this slow, so the scan may always reach it.
        rayleigh_over_p: The most that ground roll has of the first arrivals' velocity. Higher modes
            reach the S velocity, and this is vs / vp for a Poisson's ratio as low as rock's.
        higher_modes: These are sought up to this multiple of the strongest mode's velocity.
        cone_taper: The fraction of the travel time over which the cone's edge is tapered.
        alias_penalty: The coherence, about that of chance, that a wave loses for each Nyquist
            wavenumber that it exceeds.
        reflection_slowness: Inside the cone, reflections have at most this fraction of the
            slowness of its edge.
        wander_penalty: What a mode pays, in mean coherence, for a fall and a rise in log velocity
            with frequency. Ground roll slows with frequency; a reflection's alias speeds up.
        modes: The most that are modelled on each side of the source.
        least_energy: The fraction of the energy below which there is no ground roll to model.
        least_mode: The fraction that a mode's ridge must hold. Noise decides where weaker ones run.
        smoothing: The Gaussian width over which a mode is smoothed: in wavelengths, and the least
            in trace spacings.
        pulse: A flattened mode is kept for the first number of periods either side of its peak,
            and the second fraction of its travel time, for errors in its dispersion curve.
        significance: A wave is modelled where it has this many times the power of chance.
        coupling_coherence: A trace's coupling is matched where its misfit is more coherent with
            the model than this, which chance gives.
        coupling_limit: A reflection that crosses the ground roll also resembles it, but only on a
            few traces. So no trace changes by more than this multiple of its neighbours' median.
        window: That of diffuse ground roll, in periods and in traces.
        spill: The fraction of a reflection's power that statics and gaps spill to slow waves.
        reflection_margin: Reflections are taken to have this many times the power that they seem
            to, since one that is lost is worse than noise that is left.
        polarisation_window: The windows and frequencies over which vz and vx are compared.
        scatterers: The rounds of the search for scatterers, and the sites tried in each.
        scatterer_fraction: A scatterer must explain this much of the energy where its wave lies.
            The top of a reflection matches about half as much.
        fit_wavelengths: The half-space is fitted out to this distance, before reflections arrive.
        force_wavelengths: Its force is fitted out to this one, to stack reflections out.
        velocity_ratios: The least and greatest vs / vp of the half-space.
        greatest_misfit: Above this a half-space or a soil is of no use. With 0, no soil is sought.
        noise_misfit: This much may be noise, so the ground counts as uniform and coupling as even.
        dip_misfit: What each radian of dip adds: on a slope a vertical force also shears.
        half_space_error: The half-space holds if its amplitude is within this fraction of the
            data's, on all but this fraction of the traces.
        force_periods: The force may begin this long before time zero, and last this long after.
        lateral_change: The standard deviation of the ground's log slowness along the line.
        deepest: The two-way P time through the soil, in periods. An interface any deeper makes
            a reflection that can be told from the first arrivals, and must be kept.
        near: The soil is first fitted within these wavelengths, to at least these traces.
        trials: The soils that are ranked, those that are then refined, and those fitted in full.
        growth: The factor by which the fit moves outwards at each stage.
        receiver_errors: The first standard deviations of a receiver's log gain and of its phase at
            the dominant frequency, then of their slopes and curvatures with frequency.
        sound: The velocities of the air wave, from frost to desert.
    """

    velocities: tuple[float, float] = (50.0, 2500.0)
    slowest_reflection: float = 1000.0
    rayleigh_over_p: float = 3**-0.5
    higher_modes: float = 1.6
    cone_taper: float = 0.4
    alias_penalty: float = 0.04
    reflection_slowness: float = 0.3
    wander_penalty: tuple[float, float] = (0.02, 0.5)
    modes: int = 6
    least_energy: float = 0.01
    least_mode: float = 0.05
    smoothing: tuple[float, float] = (0.8, 3.0)
    pulse: tuple[float, float] = (2.0, 0.1)
    significance: float = 2.0
    coupling_coherence: float = 0.3
    coupling_limit: float = 3.5
    window: tuple[float, int] = (4.0, 24)
    spill: float = 0.05
    reflection_margin: float = 32.0
    polarisation_window: tuple[int, int] = (5, 3)
    scatterers: tuple[int, int] = (4, 6)
    scatterer_fraction: float = 0.25
    fit_wavelengths: float = 2.0
    force_wavelengths: float = 6.0
    velocity_ratios: tuple[float, float] = (0.1, 0.75)
    greatest_misfit: float = 0.5
    noise_misfit: float = 0.05
    dip_misfit: float = 1.5
    half_space_error: float = 0.2
    force_periods: tuple[float, float] = (2.0, 5.0)
    lateral_change: float = 0.04
    deepest: float = 1.6
    near: tuple[float, int] = (6.0, 10)
    trials: tuple[int, int, int] = (300, 6, 2)
    growth: float = 1.4
    receiver_errors: tuple[float, ...] = (0.15, 0.2, 0.03, 0.03, 0.01, 0.01)
    sound: tuple[float, float] = (315.0, 360.0)
