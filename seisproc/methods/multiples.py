"""Multiples predicted from the data alone, over a flat or a dipping earth.

Each function takes deghosted pressure with no direct wave, gain, mute or moveout correction. It
returns the multiples (traces, samples) with the sign that they have in the data: subtract them.
"""

from collections.abc import Callable
from typing import Literal, get_args

from seisproc.errors import InputError
from seisproc.gather import Array, Gather, SourceKind, Water, Wavelet
from seisproc.methods.free_surface.flat import predict_multiples
from seisproc.methods.free_surface.series import SurfaceSettings
from seisproc.methods.internal.absorption import Absorption
from seisproc.methods.internal.flat import Method, attenuate, eliminate
from seisproc.methods.internal.series import InternalRequest
from seisproc.methods.internal.settings import InternalSettings
from seisproc.methods.internal.transmission import FluidSeabed
from seisproc.methods.survey.eliminator import EliminatorSeries
from seisproc.methods.survey.predict import predict_in_tiles
from seisproc.methods.survey.series import InternalSeries, SurfaceSeries
from seisproc.methods.survey.settings import RegularisationSettings
from seisproc.methods.swath.survey import predict_in_groups

Earth = Literal["1d", "2d", "3d"]

SOURCES = {"1d": get_args(SourceKind), "2d": ("point", "line"), "3d": ("point",)}
OVER_DIP: dict[str, Callable[..., Array]] = {"2d": predict_in_tiles, "3d": predict_in_groups}


def predict_surface_multiples(
    gather: Gather,
    wavelet: Wavelet | None = None,
    *,
    earth: Earth = "1d",
    source: SourceKind = "point",
    water: Water = Water(),
    top_frequency: float | None = None,
    order: int | None = None,
    calibrate: bool = False,
    settings: SurfaceSettings = SurfaceSettings(),
    regularisation: RegularisationSettings = RegularisationSettings(),
) -> Array:
    """The free-surface multiples (traces, samples), to subtract from the gather.

    Lin (2016), equations 2.10 and 2.21 for a flat earth, and 2.1 to 2.4 for a dipping one.

    Args:
        gather: Deghosted, with its depths and no direct wave. One shot for earth "1d", every shot
            of a line for "2d", and of a survey for "3d".
        wavelet: Gives the multiples their true amplitude and phase. None estimates the one that
            leaves least energy.
        earth: "1d" for flat layers, "2d" for dip along a line, or "3d".
        source: The source's shape: a "point", a "line" (as in 2D modelling), or a "plane" wave, for
            which each trace is its own normal-incidence experiment.
        water: The water's velocity (m/s) and density (kg/m3).
        top_frequency: The highest predicted, in Hz. None takes the top of the data's band.
        order: The highest order to remove. None removes all.
        calibrate: Over a flat earth, correct a wavelet whose scale or phase does not fit the data,
            as `fsme` does unless it subtracts directly.
        settings: Over a flat earth, the numbers that do not follow from the data.
        regularisation: Over a dipping earth, how the traces that were not recorded are built.

    Example:
        >>> raw = seisproc.read("sample_data/marine_shot.sgy")[0]
        >>> wavelet = seisproc.read_wavelet("sample_data/marine_wavelet.sgy")
        >>> shot = raw.with_traces(methods.deghost(raw))
        >>> shot.with_traces(shot.traces - methods.predict_surface_multiples(shot, wavelet))
        <Gather: 140 traces, 576 samples at 0.004 s from 0 s, offsets 0 to 1390 m>
    """
    _check_earth(earth, source)
    if order is not None and order < 1:
        raise InputError(f"Multiples of order {order} do not exist", "Give an order of 1 or more")
    if earth == "1d":
        return predict_multiples(
            gather, wavelet, source, water, order, top_frequency, calibrate, settings
        )
    series = SurfaceSeries(order)
    return OVER_DIP[earth](
        gather,
        series,
        wavelet=wavelet,
        source=source,
        water=water,
        top=top_frequency,
        settings=regularisation,
    )


def predict_internal_multiples(
    gather: Gather,
    wavelet: Wavelet | None = None,
    *,
    earth: Earth = "1d",
    source: SourceKind = "point",
    water: Water = Water(),
    top_frequency: float | None = None,
    epsilon: float | None = None,
    generators: tuple[float, float] | None = None,
    absorption: Absorption | None = None,
    settings: InternalSettings = InternalSettings(),
    regularisation: RegularisationSettings = RegularisationSettings(),
) -> Array:
    """The attenuator's first-order internal multiples (traces, samples), to subtract.

    Lin (2016), equation 3.11 for a flat earth, and 3.1 and 3.2 for a dipping one. They have the
    right times but are too weak by the transmission down to their generator, for which
    `match_amplitudes` makes up.

    Args:
        gather: As for `predict_surface_multiples`, once those are gone.
        wavelet: At the data's scale. None estimates its spectrum and scale.
        earth: "1d" for flat layers, "2d" for dip along a line, or "3d".
        source: The source's shape: a "point", a "line" (as in 2D modelling), or a "plane" wave, for
            which each trace is its own normal-incidence experiment.
        water: The water's velocity (m/s) and density (kg/m3).
        top_frequency: The highest predicted, in Hz. None takes the top of the data's band.
        epsilon: Least time in s between a generator and the reflectors below it. None takes the
            length of the data's pulse.
        generators: The first and last zero-offset time in s of the reflectors that turn multiples
            down. None allows all.
        absorption: Q, which is compensated in amplitude (Wu (2017), equation 8.4).
        settings: Over a flat earth, the numbers that do not follow from the data.
        regularisation: Over a dipping earth, how the traces that were not recorded are built.

    Example:
        >>> raw = seisproc.read("sample_data/marine_shot.sgy")[0]
        >>> wavelet = seisproc.read_wavelet("sample_data/marine_wavelet.sgy")
        >>> shot = raw.with_traces(methods.deghost(raw))
        >>> surface = methods.predict_surface_multiples(shot, wavelet)
        >>> shot = shot.with_traces(shot.traces - surface)
        >>> model = methods.predict_internal_multiples(shot, wavelet, top_frequency=40)
        >>> shot.with_traces(shot.traces - methods.match_amplitudes(shot, model))
        <Gather: 140 traces, 576 samples at 0.004 s from 0 s, offsets 0 to 1390 m>
    """
    _check_earth(earth, source)
    if earth == "1d":
        request = InternalRequest(
            source, water, epsilon, generators, absorption, top_frequency, settings
        )
        return attenuate(gather, wavelet, request)
    series = InternalSeries(epsilon, generators, absorption)
    return OVER_DIP[earth](
        gather,
        series,
        wavelet=wavelet,
        source=source,
        water=water,
        top=top_frequency,
        settings=regularisation,
    )


def predict_true_internal_multiples(
    gather: Gather,
    wavelet: Wavelet | None = None,
    *,
    earth: Literal["1d", "2d"] = "1d",
    source: SourceKind = "point",
    water: Water = Water(),
    top_frequency: float | None = None,
    epsilon: float | None = None,
    generators: tuple[float, float] | None = None,
    absorption: Absorption | None = None,
    method: Method = "data",
    seabed: FluidSeabed | None = None,
    settings: InternalSettings = InternalSettings(),
    regularisation: RegularisationSettings = RegularisationSettings(),
) -> Array:
    """The eliminator's internal multiples (traces, samples): all orders, at their true amplitude.

    Args:
        gather, wavelet, source, water, top_frequency, epsilon, generators, absorption: As for
            `predict_internal_multiples`.
        regularisation: Over dip, how the traces that were not recorded are built.
        earth: "1d" for flat layers, or "2d" for dip along a line (Marchenko elimination). The next
            three are for "1d" alone.
        method: "data" corrects every generator for transmission (Zou and Weglein, equations 4
            and 5). "seabed" corrects for the seabed's alone (Lin (2016), chapter 4).
        seabed: Gives the seabed's reflectivity, which is otherwise measured, and the data's scale
            where the wavelet does not.
        settings: The numbers that do not follow from the data.

    Example:
        >>> raw = seisproc.read("sample_data/marine_shot.sgy")[0]
        >>> wavelet = seisproc.read_wavelet("sample_data/marine_wavelet.sgy")
        >>> shot = raw.with_traces(methods.deghost(raw))
        >>> surface = methods.predict_surface_multiples(shot, wavelet)
        >>> shot = shot.with_traces(shot.traces - surface)
        >>> model = methods.predict_true_internal_multiples(shot, wavelet, top_frequency=40)
        >>> shot.with_traces(shot.traces - model)
        <Gather: 140 traces, 576 samples at 0.004 s from 0 s, offsets 0 to 1390 m>
    """
    _check_earth(earth, source)
    if earth != "1d":
        if earth != "2d" or method != "data" or seabed:
            raise InputError(
                'Over dip, the eliminator takes only earth "2d", method "data" and no seabed',
                "Leave the others out, or use predict_internal_multiples",
            )
        series = EliminatorSeries(epsilon, generators, absorption)
        options = {"source": source, "water": water, "top": top_frequency}
        return predict_in_tiles(gather, series, wavelet, settings=regularisation, **options)
    request = InternalRequest(
        source, water, epsilon, generators, absorption, top_frequency, settings
    )
    return eliminate(gather, wavelet, request, method, seabed).multiples


def _check_earth(earth: Earth, source: SourceKind) -> None:
    if source not in SOURCES.get(earth, ()):
        raise InputError(
            f"There is no method for earth {earth!r} and source {source!r}",
            "Give earth 1d, 2d or 3d. Plane sources need 1d, and line sources 1d or 2d",
        )
