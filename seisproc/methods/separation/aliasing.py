"""The warning that receivers are too far apart for the band."""

from seisproc import notes
from seisproc.methods.band import Band

# The band is taken to end where this share of its energy lies below.
ENERGY_SHARE = 0.99


def warn_of_aliasing(spacing: float, slowest: float, band: Band) -> None:
    """Warn if receivers `spacing` m apart alias waves of `slowest` m/s inside the band."""
    aliased = slowest / (2 * spacing)
    notes.record(aliasing_frequency=aliased)
    if aliased < band.quantile(ENERGY_SHARE):
        notes.warn(
            f"Receivers {spacing:.3g} m apart alias the slowest waves above about "
            f"{float(f'{aliased:.2g}'):g} Hz, inside the data's band. Steep events may be "
            "separated wrongly from there up."
        )
