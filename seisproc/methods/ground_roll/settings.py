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
        least_energy: The fraction of what is left that a further mode must hold.
        smoothing: The Gaussian width over which a mode is smoothed: in wavelengths, and the least
            in trace spacings.
        pulse: A flattened mode is kept for the first number of periods either side of its peak,
            and the second fraction of its travel time, for errors in its dispersion curve.
        significance: A wave is modelled where it has this many times the power of chance.
        coupling_coherence: A trace's coupling is matched where its misfit is more coherent with
            the model than this, which chance gives.
        coupling_limit: A reflection that crosses the ground roll also resembles it, but only on a
            few traces. So no trace changes by more than this multiple of its neighbours' median.
        window: That of scattered waves: its periods, its wavelengths and its fewest traces.
        spill: The fraction of a reflection's power that statics and gaps spill to slow waves.
        ringing: A trace rings if it stays this many times louder than is usual.
        fit_wavelengths: The half-space is fitted out to this distance, before reflections arrive.
        force_wavelengths: Its force is fitted out to this one, to stack reflections out.
        velocity_ratios: The least and greatest vs / vp of the half-space.
        greatest_misfit: Above this the half-space is of no use.
        noise_misfit: This much may be noise, so the ground counts as uniform and coupling as even.
        dip_misfit: What each radian of dip adds: on a slope a vertical force also shears.
        half_space_error: The half-space holds if its amplitude is within this fraction of the
            data's, on all but this fraction of the traces.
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
    smoothing: tuple[float, float] = (0.8, 3.0)
    pulse: tuple[float, float] = (2.0, 0.1)
    significance: float = 2.0
    coupling_coherence: float = 0.3
    coupling_limit: float = 3.5
    window: tuple[float, float, int] = (6.0, 3.0, 14)
    spill: float = 0.2
    ringing: float = 3.0
    fit_wavelengths: float = 2.0
    force_wavelengths: float = 6.0
    velocity_ratios: tuple[float, float] = (0.1, 0.75)
    greatest_misfit: float = 0.5
    noise_misfit: float = 0.05
    dip_misfit: float = 1.5
    half_space_error: float = 0.2
