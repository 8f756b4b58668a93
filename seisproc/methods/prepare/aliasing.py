"""The warning that traces are too far apart for the band."""

from seisproc import notes
from seisproc.methods.prepare.band import Band

# Aliasing is worth a warning when it reaches this fraction of the energy.
ALIASED = 0.02


def warn_of_aliasing(
    spacing: float,
    slowest: float,
    band: Band,
    consequence: str = "They may be separated wrongly from there up.",
) -> None:
    """Warn if traces `spacing` m apart alias waves that cross them at `slowest` m/s, in band."""
    aliased = slowest / (2 * spacing)
    notes.record(aliasing_frequency=aliased)
    if aliased < band.quantile(1 - ALIASED):
        notes.warn(
            f"Traces {spacing:.3g} m apart alias the steepest waves above about "
            f"{float(f'{aliased:.2g}'):g} Hz, inside the data's band. {consequence}"
        )
