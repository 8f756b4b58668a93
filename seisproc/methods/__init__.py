"""The physics: gathers in, arrays out. Each `name as name` below is public; see docs/python.md.

Type checkers follow these imports. At run time they are only read, and each is made on first use,
so that a command loads only the method that it runs.
"""

import ast
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from seisproc.methods.cmp.radon_transform import RadonSettings as RadonSettings
    from seisproc.methods.cmp.velocity import VelocityFunction as VelocityFunction
    from seisproc.methods.deghosting.recording import calibrate_cable as calibrate_cable
    from seisproc.methods.deghosting.seabed import (
        SeabedWaves as SeabedWaves,
        separate_seabed as separate_seabed,
    )
    from seisproc.methods.deghosting.settings import DeghostSettings as DeghostSettings
    from seisproc.methods.deghosting.shot import deghost as deghost
    from seisproc.methods.deghosting.source_wavelet import (
        WaveletFit as WaveletFit,
        estimate_wavelet as estimate_wavelet,
    )
    from seisproc.methods.denoising import denoise as denoise
    from seisproc.methods.elastic.solid import Solid as Solid
    from seisproc.methods.free_surface.series import SurfaceSettings as SurfaceSettings
    from seisproc.methods.ground_roll.settings import GroundRollSettings as GroundRollSettings
    from seisproc.methods.ground_roll.shot import (
        CleanedShot as CleanedShot,
        remove_ground_roll as remove_ground_roll,
    )
    from seisproc.methods.internal.absorption import Absorption as Absorption
    from seisproc.methods.internal.settings import InternalSettings as InternalSettings
    from seisproc.methods.internal.transmission import FluidSeabed as FluidSeabed
    from seisproc.methods.lsjimp.earth import LocalPicks as LocalPicks, Pick as Pick
    from seisproc.methods.lsjimp.imaging import (
        JointImage as JointImage,
        image_jointly as image_jointly,
    )
    from seisproc.methods.lsjimp.settings import LsjimpSettings as LsjimpSettings
    from seisproc.methods.multiples import (
        predict_internal_multiples as predict_internal_multiples,
        predict_surface_multiples as predict_surface_multiples,
        predict_true_internal_multiples as predict_true_internal_multiples,
    )
    from seisproc.methods.prepare.direct_wave import mute_direct_wave as mute_direct_wave
    from seisproc.methods.prepare.settings import (
        PrepareSettings as PrepareSettings,
        WaterLayerSettings as WaterLayerSettings,
    )
    from seisproc.methods.prepare.shot import Shot as Shot
    from seisproc.methods.radon import RadonFit as RadonFit, fit_radon as fit_radon
    from seisproc.methods.stacking import stack as stack
    from seisproc.methods.subtraction.adaptive import (
        match_amplitudes as match_amplitudes,
        match_model as match_model,
    )
    from seisproc.methods.subtraction.prediction import match_prediction as match_prediction
    from seisproc.methods.subtraction.settings import SubtractionSettings as SubtractionSettings
    from seisproc.methods.survey.settings import RegularisationSettings as RegularisationSettings
else:
    _MODULES = {
        alias.asname: node.module
        for node in ast.walk(ast.parse(Path(__file__).read_bytes()))
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
        if alias.asname
    }
    __all__ = sorted(_MODULES)

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_MODULES[name]), name)

    def __dir__() -> list[str]:
        return list(__all__)
