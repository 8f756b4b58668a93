"""Declaring options once, for the command line, job files and the reference page."""

from enum import Enum
from functools import cache
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator
from pydantic.fields import FieldInfo


class Role(Enum):
    """What a path option names, which decides how it is checked, read and written."""

    INPUT = "a file that the step reads itself"
    COMPANION = "a seismic file with the same traces as the input"
    TRACE_OUTPUT = "a seismic file to write, with the same traces as the input"
    FILE_OUTPUT = "any other file to write"


def _split(value: Any) -> Any:
    return [word.strip() for word in value.split(",")] if isinstance(value, str) else value


InputFile = Annotated[Path | None, Role.INPUT]
InputFiles = Annotated[Path | tuple[Path, ...] | None, Role.INPUT]
NumberOrFile = Annotated[float | Path | None, Field(union_mode="left_to_right"), Role.INPUT]
Companion = Annotated[Path | None, Role.COMPANION]
Companions = Annotated[Path | tuple[Path, ...], Role.COMPANION]
TraceOutput = Annotated[Path | None, Role.TRACE_OUTPUT]
FileOutput = Annotated[Path | None, Role.FILE_OUTPUT]
Names = Annotated[tuple[str, ...] | None, BeforeValidator(_split)]
Span = Annotated[tuple[float, float] | None, BeforeValidator(_split)]


def option(default: Any, text: str, unit: str = "", unset: str = "", **limits: Any) -> Any:
    """A field with its help, its unit and pydantic's limits (gt, le...).

    `unset` says what happens when an option whose default is None is left out.
    """
    extra = {"unit": unit, "unset": unset}
    return Field(default, description=text, json_schema_extra={**extra}, **limits)


class Options(BaseModel):
    """Field `seabed_vp` is option `--seabed-vp`, and job key `seabed-vp` or `seabed_vp`.

    A field that is a `Group` stands for that group's options, so users never see its name.
    A validator rejects a combination by raising InputError.
    """

    model_config = ConfigDict(
        extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )

    @classmethod
    @cache
    def groups(cls) -> dict[str, type["Options"]]:
        """The fields that are groups, by name."""
        kinds: dict[str, Any] = {name: field.annotation for name, field in cls.model_fields.items()}
        return {n: k for n, k in kinds.items() if Group in getattr(k, "__mro__", ())}

    @classmethod
    @cache
    def options(cls) -> dict[str, FieldInfo]:
        """Every option by name, in the order declared, with the groups spread out."""
        groups, found = cls.groups(), dict[str, FieldInfo]()
        for name, field in cls.model_fields.items():
            found |= groups[name].options() if name in groups else {name: field}
        return found

    @model_validator(mode="before")
    @classmethod
    def _into_groups(cls, typed: Any) -> Any:
        for name, group in cls.groups().items():
            own = {key: value for key, value in typed.items() if key in group.options()}
            typed = {key: value for key, value in typed.items() if key not in own} | {name: own}
        return typed

    def flattened(self, **which: Any) -> dict[str, Any]:
        """`model_dump`, with the groups spread out."""
        found: dict[str, Any] = {}
        for name, value in self.model_dump(**which).items():
            is_group = name in self.groups()
            found |= getattr(self, name).flattened(**which) if is_group else {name: value}
        return found

    def paths(self, *roles: Role) -> dict[str, Path]:
        """The path options of these roles that are set, by name: "model.2" in a list.

        Their order is part of a job's fingerprint.
        """
        found, values = {}, self.flattened()
        for name, field in self.options().items():
            if any(role in field.metadata for role in roles):
                if isinstance(value := values[name], Path):
                    found[name] = value
                elif isinstance(value, tuple):
                    found |= {f"{name}.{number}": path for number, path in enumerate(value, 1)}
        return found

    def set_path(self, key: str, path: Path) -> None:
        """Replace the path that `paths` lists under this key."""
        name, _, number = key.partition(".")
        for field, group in self.groups().items():
            if name in group.options():
                return getattr(self, field).set_path(key, path)
        old, index = getattr(self, name), int(number or 0)
        return setattr(self, name, (*old[: index - 1], path, *old[index:]) if number else path)


class Group(Options):
    """Options that several steps share: their checks and conversions, and no processing."""
