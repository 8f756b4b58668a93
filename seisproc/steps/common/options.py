"""Declaring options once, for the command line, job files and the reference page."""

from enum import Enum
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


class Role(Enum):
    """What a path option names, which decides how it is checked, read and written."""

    INPUT = "a file that the step reads itself"
    COMPANION = "a seismic file with the same traces as the input"
    TRACE_OUTPUT = "a seismic file to write, with the same traces as the input"
    FILE_OUTPUT = "any other file to write"


def _split(value: Any) -> Any:
    return [word.strip() for word in value.split(",")] if isinstance(value, str) else value


InputFile = Annotated[Path | None, Role.INPUT]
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

    A validator rejects a combination by raising InputError.
    """

    model_config = ConfigDict(
        extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )

    def paths(self, *roles: Role) -> dict[str, Path]:
        """The path options of these roles that are set, by field name: "model.2" in a list."""
        found = {}
        for name, field in type(self).model_fields.items():
            if any(role in field.metadata for role in roles):
                if isinstance(value := getattr(self, name), Path):
                    found[name] = value
                elif isinstance(value, tuple):
                    found |= {f"{name}.{number}": path for number, path in enumerate(value, 1)}
        return found

    def set_path(self, key: str, path: Path) -> None:
        """Replace the path that `paths` lists under this key."""
        name, _, number = key.partition(".")
        old, index = getattr(self, name), int(number or 0)
        setattr(self, name, (*old[: index - 1], path, *old[index:]) if number else path)
