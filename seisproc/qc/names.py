"""The report's keys and values as people read them."""

from itertools import islice
from typing import Any

MOST_ITEMS = 12
# Keys that have a unit, or that do not speak for themselves.
NAMES = {
    "air_velocity": "Velocity of the air wave (m/s)",
    "aliasing_frequency": "Spatially aliased above (Hz)",
    "aperture": "Aperture (m)",
    "attenuated_fraction": "Fraction only attenuated",
    "borrowed_beyond_a_wavelength": "Fraction of traces moved over a wavelength",
    "burst_fraction": "Fraction of energy in bursts",
    "cut": "Radon cut, least and greatest (s)",
    "depth_correction": "Correction to the cable's depth (m)",
    "energy_change_db": "Change in energy (dB)",
    "epsilon": "Least separation of events (s)",
    "error_evidence": "Cross-validation gain of local matching",
    "estimated_bytes": "Estimated memory (bytes)",
    "final_transmission": "Transmission to the record's end",
    "first_multiple": "First multiple (s)",
    "grid_spacing": "Grid spacing (m)",
    "ground_roll_frequency": "Ground roll's frequency (Hz)",
    "image_tie": "Allowed difference between images (fraction)",
    "interval": "Sample interval (s)",
    "label": "Gather",
    "loop_correction": "Correction from closing the loop",
    "low_cut": "Low cut (Hz)",
    "max_velocity": "Fastest ground roll (m/s)",
    "misfit": "Misfit (fraction)",
    "model_error": "Error of the prediction (fraction)",
    "moveouts": "Moveouts fitted (s)",
    "multiples_over_prediction": "Size of the multiples over the prediction's",
    "noise_db": "Noise (dB)",
    "noisy_offsets": "Offsets of noisy traces (m)",
    "notch_fill": "Notch filled from neighbours (fraction)",
    "peak_force": "Peak force (N)",
    "phase_velocity": "Ground roll's phase velocity (m/s)",
    "plate_radius": "Radius of the source's plate (m)",
    "pulse_frequency": "Peak frequency of the pulse (Hz)",
    "radon_fraction": "Fraction removed by Radon",
    "rayleigh_velocity": "Rayleigh velocity (m/s)",
    "receiver_depth": "Receiver depth (m)",
    "removed_db": "Energy removed, against the input's (dB)",
    "returned_energy": "Fraction of the energy that the earth returned",
    "scale_from": "Amplitude scale from",
    "scanned_velocities": "Scanned times (s) and velocities (m/s)",
    "sea_height": "Height of the sea's waves (m)",
    "seabed_velocity": "Seabed velocity (m/s)",
    "seconds": "Time taken (s)",
    "soil_misfit": "Misfit of the soil's profile (fraction)",
    "source_depth": "Source depth (m)",
    "start": "First sample (s)",
    "top_frequency": "Top frequency (Hz)",
    "traces": "Live traces",
    "unexplained_share": "Fraction left unexplained",
    "vp": "P velocity (m/s)",
    "vs": "S velocity (m/s)",
    "vx_gain": "Gain of Vx",
    "vz_coherence": "Coherence of Vz with pressure",
    "vz_noisy_below": "Vz is noisy below (Hz)",
    "vz_scale": "Scale of Vz",
    "water_bottom_dip": "Dip of the seabed (degrees)",
    "water_depth": "Water depth (m)",
    "water_depths": "Positions and water depths (m)",
    "wavelet_frequencies": "Wavelet's frequencies (Hz)",
    "wavelet_length": "Wavelet's length (s)",
    "widest_slowness": "Widest slowness (s/m)",
}


def plain_name(key: str) -> str:
    words = key.replace("_", " ") + " (s)" * key.endswith(("time", "delay"))
    return NAMES.get(key) or words[:1].upper() + words[1:]


def shown(value: Any) -> str:
    """A figure or an option's value, cut short if it is long."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.{7 if abs(value) >= 1e4 else 4}g}"
    if isinstance(value, dict):
        value = [f"{key}: {shown(item)}" for key, item in islice(value.items(), MOST_ITEMS + 1)]
    if isinstance(value, list | tuple):
        value = ", ".join(map(shown, value[:MOST_ITEMS])) + ", ..." * (len(value) > MOST_ITEMS)
    return "" if value is None else str(value)[:2000] or "none"
