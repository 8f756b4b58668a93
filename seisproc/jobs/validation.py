"""Turning what a user typed into a checked model, or into one clear message."""

import difflib
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from types import UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

from pydantic import ValidationError

from seisproc.errors import InputError, UsageError
from seisproc.steps.common.options import Options

Model = TypeVar("Model", bound=Options)
DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d{1,2}|[-+]?0,\d+")


def validate(model: type[Model], data: Any, where: str | None, dashes: str = "") -> Model:
    """Build `model` from typed data. Keys and choices may be in any case, with - or _.

    `dashes` goes before each key that a message names: "--" for the command line.
    """
    try:
        return model.model_validate(_tidy(model, {} if data is None else data))
    except InputError as error:
        raise UsageError(error.cause, error.remedy, error.where or where) from None
    except ValidationError as error:
        problem = error.errors()[0]
        if isinstance(own := problem.get("ctx", {}).get("error"), InputError):
            raise UsageError(own.cause, own.remedy, own.where or where) from None
        # The parts of a location that are not keys name the members of a union.
        parts = [p + 1 if isinstance(p, int) else p for p in problem["loc"]]
        path = [str(p) for p in parts if re.fullmatch(r"\w+", str(p)) and p not in ("float", "int")]
        if path and path[0] in model.groups():
            del path[0]
        key = dashes + ".".join(path).replace("_", "-")
        if problem["type"] == "missing":
            raise UsageError(f"'{key}' is missing or incomplete", "Add it", where) from None
        rule = problem["msg"].removeprefix("Value error, ").replace("Input should", "It should")
        value = "empty" if problem["input"] is None else f"{problem['input']!r:.60}"
        found = f"{key} cannot be {value}" if key else "the settings do not fit"
        raise UsageError(found, rule.partition(", unable")[0] + _unit(model, path), where) from None


def _unit(model: type[Options], path: list[str]) -> str:
    """A limit means little without it: people type milliseconds."""
    field = model.options().get(path[0]) if path else None
    extra = field.json_schema_extra if field else None
    return f" (in {extra['unit']})" if isinstance(extra, dict) and extra.get("unit") else ""


def field_name(key: str) -> str:
    return key.strip().lower().lstrip("-").replace("-", "_").replace(" ", "_")


def unknown(what: str, name: str, valid: Iterable[str], where: str | None = None) -> UsageError:
    """The error for a name that is not among the valid ones, with the nearest that is."""
    names = [known.replace("_", "-") for known in valid]
    nearest = difflib.get_close_matches(name.lower().replace("_", "-"), names, 1, cutoff=0.5)
    hint = f"Did you mean '{nearest[0]}'? " if nearest else ""
    return UsageError(f"unknown {what} '{name}'", f"{hint}Valid: {', '.join(names)}", where)


def members(annotation: Any) -> Iterator[Any]:
    """The types that a field may have, with unions and annotations unwrapped."""
    if get_origin(annotation) is Annotated:
        yield from members(get_args(annotation)[0])
    elif get_origin(annotation) in (Union, UnionType):
        for member in get_args(annotation):
            yield from members(member)
    elif annotation is not type(None):
        yield annotation


def _tidy(annotation: Any, value: Any) -> Any:
    kinds = list(members(annotation))
    models = [kind for kind in kinds if isinstance(kind, type) and issubclass(kind, Options)]
    if isinstance(value, dict) and len(models) == 1:
        return _tidy_keys(models[0], value)
    for kind in kinds:
        if isinstance(value, list) and get_origin(kind) in (list, tuple):
            return [_tidy(get_args(kind)[0], item) for item in value]
        if isinstance(value, str) and get_origin(kind) is Literal:
            choices = {str(choice).lower(): choice for choice in get_args(kind)}
            value = choices.get(value.strip().lower(), value)
        if isinstance(value, str) and kind is float and DECIMAL_COMMA.fullmatch(value):
            return value.replace(",", ".")
    return value


def keyed(data: dict[str, Any], where: str | None = None) -> dict[str, Any]:
    """The same values under their keys' field names, of which no two may be equal."""
    names = [field_name(key) for key in data]
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise UsageError(f"the key '{repeated[0]}' appears twice", "Remove one", where)
    return dict(zip(names, data.values(), strict=True))


def _tidy_keys(model: type[Options], data: dict[str, Any]) -> dict[str, Any]:
    fields = model.options()
    if strange := [key for key in data if field_name(key) not in fields]:
        raise unknown("key", strange[0], fields)
    given = {k: v for k, v in keyed(data).items() if v is not None or not fields[k].is_required()}
    return {name: _tidy(fields[name].annotation, value) for name, value in given.items()}
