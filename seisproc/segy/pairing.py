"""Choosing a method's components among its files, and lining their traces up."""

from dataclasses import replace

import numpy as np

from seisproc import notes
from seisproc.errors import InputError
from seisproc.segy.components import OF_OPTION, partners, polarity_sign
from seisproc.segy.dialect import Component
from seisproc.segy.matching import check_same_traces
from seisproc.segy.survey import Survey

SWAPPED = "Exchange swapped files; if that word is junk, give --header-map trid=none"


def as_main(survey: Survey, wanted: Component, insists: bool) -> Survey:
    """The component that a method processes, with compression and downward motion positive."""
    name, held = survey.component(wanted), survey.locator.components
    if insists and name not in (None, wanted):
        raise survey.layout.error(
            f"byte 29 marks its traces as {name}, but IN must be the {wanted} component", SWAPPED
        )
    if len(held) > 1:
        others = ", ".join(other for other in held if other != name)
        survey.layout.assume(
            f"its {name} traces are processed, and its {others} traces (byte"
            " 29) pass through unchanged. --component chooses."
        )
    return _signed(survey.of_component(name), name or wanted)


def as_companion(main: Survey, other: Survey, option: str) -> Survey:
    """The option's file, or IN itself, with each trace under the number of its partner in IN."""
    name, held = OF_OPTION.get(option) or main.component(), other.locator.components
    flag = "--" + option.replace("_", "-")
    if option in OF_OPTION and held and name not in held:
        raise other.layout.error(
            f"byte 29 marks its traces as {' and '.join(held)}, but {flag} must be the {name}"
            " component",
            SWAPPED,
        )
    if option in OF_OPTION and len(held) < 2 and other.path == main.path:
        cause = f"it is both IN and {flag}, but byte 29 marks no second component in it"
        raise InputError(cause, f"Give {flag} the other sensor's file", other.path)
    other = _with_geometry_of(main, other)
    if option not in OF_OPTION:
        # A model of IN has IN's polarity unless it states its own. Tractions have none.
        is_model = option.startswith("model")
        sign = main.layout.sign if is_model else 1
        other = other.with_layout(others=main.layout.others, sign=sign)
        check_same_traces(main, other)
        is_stated = is_model and other.layout.fields["polarity"] in (1, 2)
        return _signed(other, name or "pressure") if is_stated else other
    other = _signed(other.of_component(name), name)
    if len(held) > 1 or (main.layout.others and other.trace_count != main.trace_count):
        found = partners(main.locator, other.locator)
        if not np.any(found >= 0):
            raise other.layout.error(
                f"its {name} traces (byte 29) are not at the receivers of {main.path.name}'s",
                "Check their positions and record numbers, or process one --component alone",
            )
        other = other.only(found.clip(0)).with_layout(absent=found < 0)
    if other.path == main.path and len(held) > 1:
        main.layout.assume(f"its {name} traces serve as --{option}.")
    check_same_traces(main, other)
    return other


def as_written(main: Survey, other: Survey, option: str) -> Survey:
    """`as_companion`, for a file that an earlier step wrote under IN's headers."""
    if option in OF_OPTION and main.layout.others:
        with notes.collect():
            return as_companion(main, other.whole(), option)
    return as_output(other, option)


def as_output(main: Survey, option: str) -> Survey:
    """The survey that an output continues: that of another component has its own polarity."""
    component = OF_OPTION.get(option.removesuffix("_output"))
    if component is None or main.dialect.ignore_polarity:
        return main
    return main.with_layout(sign=polarity_sign(main.layout, component))


def _with_geometry_of(main: Survey, other: Survey) -> Survey:
    """New geometry, or a choice between contradictory words, holds for all of a job's files."""
    is_settled = main.layout.amend or (main.locator.is_contradicted and other.locator.doubt)
    if not is_settled or other.trace_count != main.trace_count:
        return other
    shared = {name: getattr(main.layout, name) for name in ("amend", "header_map", "header_bytes")}
    layout = replace(other.layout, **shared) if main.layout.amend else other.layout
    locator = replace(main.locator, layout=layout, components=other.locator.components)
    return replace(other, locator=locator)


def _signed(survey: Survey, component: Component | None) -> Survey:
    sign = 1 if survey.dialect.ignore_polarity else polarity_sign(survey.layout, component)
    if sign < 0:
        what = "compression" if component == "pressure" else "downward motion"
        survey.layout.assume(
            f"by byte 3257, {what} is negative. The traces are turned over to"
            " be processed, and outputs keep the input's polarity. --ignore-polarity overrides."
        )
    is_same = sign == survey.layout.sign  # a new survey would index its gathers again
    return survey if is_same else survey.with_layout(sign=sign)
