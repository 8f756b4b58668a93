"""The physics: gathers in, arrays out. The names in `__all__` are public; see docs/python.md.

Each is imported on first use, so that a command loads only the method that it runs.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = [
    "Absorption",
    "CleanedShot",
    "FluidSeabed",
    "JointImage",
    "LocalPicks",
    "Pick",
    "RadonFit",
    "SeabedWaves",
    "Solid",
    "VelocityFunction",
    "WaveletFit",
    "deghost",
    "estimate_wavelet",
    "fit_radon",
    "image_jointly",
    "match_amplitudes",
    "match_model",
    "mute_direct_wave",
    "predict_internal_multiples",
    "predict_surface_multiples",
    "predict_true_internal_multiples",
    "remove_ground_roll",
    "separate_seabed",
]

if TYPE_CHECKING:
    from seisproc.methods.cmp.velocity import VelocityFunction
    from seisproc.methods.conditioning.direct_wave import mute_direct_wave
    from seisproc.methods.internal.absorption import Absorption
    from seisproc.methods.internal.seabed import FluidSeabed
    from seisproc.methods.lsjimp.earth import LocalPicks, Pick
    from seisproc.methods.lsjimp.imaging import JointImage, image_jointly
    from seisproc.methods.multiples import (
        predict_internal_multiples,
        predict_surface_multiples,
        predict_true_internal_multiples,
    )
    from seisproc.methods.radon import RadonFit, fit_radon
    from seisproc.methods.separation.elastic.solid import Solid
    from seisproc.methods.separation.ground_roll import CleanedShot, remove_ground_roll
    from seisproc.methods.separation.marine.deghosting import deghost
    from seisproc.methods.separation.marine.wavelet import WaveletFit, estimate_wavelet
    from seisproc.methods.separation.seabed import SeabedWaves, separate_seabed
    from seisproc.methods.subtraction.adaptive import match_amplitudes, match_model
else:
    _MODULES = {
        "VelocityFunction": "cmp.velocity",
        "mute_direct_wave": "conditioning.direct_wave",
        "Absorption": "internal.absorption",
        "FluidSeabed": "internal.seabed",
        "LocalPicks": "lsjimp.earth",
        "Pick": "lsjimp.earth",
        "JointImage": "lsjimp.imaging",
        "image_jointly": "lsjimp.imaging",
        "predict_internal_multiples": "multiples",
        "predict_surface_multiples": "multiples",
        "predict_true_internal_multiples": "multiples",
        "RadonFit": "radon",
        "fit_radon": "radon",
        "Solid": "separation.elastic.solid",
        "CleanedShot": "separation.ground_roll",
        "remove_ground_roll": "separation.ground_roll",
        "deghost": "separation.marine.deghosting",
        "WaveletFit": "separation.marine.wavelet",
        "estimate_wavelet": "separation.marine.wavelet",
        "SeabedWaves": "separation.seabed",
        "separate_seabed": "separation.seabed",
        "match_model": "subtraction.adaptive",
        "match_amplitudes": "subtraction.adaptive",
    }

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return list(__all__)
