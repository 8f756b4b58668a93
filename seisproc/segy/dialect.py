"""What the user can say about a file whose headers are wrong, silent or ambiguous."""

from dataclasses import dataclass, field
from typing import Literal

from seisproc.segy.words import Word

ByteOrder = Literal["big", "little"]
FloatFormat = Literal["ibm", "ieee"]
Units = Literal["metres", "feet"]
Coordinates = Literal["length", "degrees", "arcseconds", "ignore"]
Component = Literal["pressure", "vertical", "inline", "crossline", "radial", "transverse"]


@dataclass(frozen=True)
class Dialect:
    """Each field overrides the file; None lets the file speak. Times are in seconds."""

    interval: float | None = None
    samples: int | None = None
    start: float | None = None
    byte_order: ByteOrder | None = None
    sample_format: FloatFormat | None = None
    units: Units | None = None
    coordinates: Coordinates | None = None
    header_map: dict[str, Word | None] = field(default_factory=dict)
    component: Component | None = None
    ignore_polarity: bool = False
    keep_extensions: bool = False
