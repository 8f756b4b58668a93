"""The physics: gathers in, arrays out. The names in `__all__` are public; see docs/python.md.

Each is imported on first use, so that a command loads only the method that it runs.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = [
    "Absorption",
    "CleanedShot",
    "DeghostSettings",
    "FluidSeabed",
    "GroundRollSettings",
    "InternalSettings",
    "JointImage",
    "LocalPicks",
    "LsjimpSettings",
    "Pick",
    "PrepareSettings",
    "RadonFit",
    "RadonSettings",
    "RegularisationSettings",
    "SeabedWaves",
    "Shot",
    "Solid",
    "SubtractionSettings",
    "SurfaceSettings",
    "VelocityFunction",
    "WaveletFit",
    "calibrate_cable",
    "deghost",
    "estimate_wavelet",
    "fit_radon",
    "image_jointly",
    "match_amplitudes",
    "match_model",
    "match_prediction",
    "mute_direct_wave",
    "predict_internal_multiples",
    "predict_surface_multiples",
    "predict_true_internal_multiples",
    "remove_ground_roll",
    "separate_seabed",
]

if TYPE_CHECKING:
    from seisproc.methods.cmp.radon_settings import RadonSettings
    from seisproc.methods.cmp.velocity import VelocityFunction
    from seisproc.methods.deghosting.deghosting import deghost
    from seisproc.methods.deghosting.recording import calibrate_cable
    from seisproc.methods.deghosting.seabed import SeabedWaves, separate_seabed
    from seisproc.methods.deghosting.settings import DeghostSettings
    from seisproc.methods.deghosting.source_wavelet import WaveletFit, estimate_wavelet
    from seisproc.methods.elastic.solid import Solid
    from seisproc.methods.free_surface.series import SurfaceSettings
    from seisproc.methods.ground_roll.settings import GroundRollSettings
    from seisproc.methods.ground_roll.shot import CleanedShot, remove_ground_roll
    from seisproc.methods.internal.absorption import Absorption
    from seisproc.methods.internal.seabed import FluidSeabed
    from seisproc.methods.internal.settings import InternalSettings
    from seisproc.methods.lsjimp.earth import LocalPicks, Pick
    from seisproc.methods.lsjimp.imaging import JointImage, image_jointly
    from seisproc.methods.lsjimp.settings import LsjimpSettings
    from seisproc.methods.multiples import (
        predict_internal_multiples,
        predict_surface_multiples,
        predict_true_internal_multiples,
    )
    from seisproc.methods.prepare.direct_wave import mute_direct_wave
    from seisproc.methods.prepare.settings import PrepareSettings
    from seisproc.methods.prepare.shot import Shot
    from seisproc.methods.radon import RadonFit, fit_radon
    from seisproc.methods.subtraction.adaptive import match_amplitudes, match_model
    from seisproc.methods.subtraction.prediction import match_prediction
    from seisproc.methods.subtraction.settings import SubtractionSettings
    from seisproc.methods.survey.settings import RegularisationSettings
else:
    _MODULES = {
        "VelocityFunction": "cmp.velocity",
        "DeghostSettings": "deghosting.settings",
        "PrepareSettings": "prepare.settings",
        "Shot": "prepare.shot",
        "mute_direct_wave": "prepare.direct_wave",
        "Absorption": "internal.absorption",
        "FluidSeabed": "internal.seabed",
        "InternalSettings": "internal.settings",
        "RegularisationSettings": "survey.settings",
        "LocalPicks": "lsjimp.earth",
        "Pick": "lsjimp.earth",
        "JointImage": "lsjimp.imaging",
        "image_jointly": "lsjimp.imaging",
        "predict_internal_multiples": "multiples",
        "predict_surface_multiples": "multiples",
        "predict_true_internal_multiples": "multiples",
        "RadonFit": "radon",
        "fit_radon": "radon",
        "GroundRollSettings": "ground_roll.settings",
        "LsjimpSettings": "lsjimp.settings",
        "RadonSettings": "cmp.radon_settings",
        "Solid": "elastic.solid",
        "CleanedShot": "ground_roll.shot",
        "remove_ground_roll": "ground_roll.shot",
        "deghost": "deghosting.deghosting",
        "WaveletFit": "deghosting.source_wavelet",
        "estimate_wavelet": "deghosting.source_wavelet",
        "calibrate_cable": "deghosting.recording",
        "SeabedWaves": "deghosting.seabed",
        "separate_seabed": "deghosting.seabed",
        "SubtractionSettings": "subtraction.settings",
        "match_prediction": "subtraction.prediction",
        "SurfaceSettings": "free_surface.series",
        "match_model": "subtraction.adaptive",
        "match_amplitudes": "subtraction.adaptive",
    }

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return list(__all__)
