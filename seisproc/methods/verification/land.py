"""Checking a removal of ground roll."""

from collections.abc import Callable

from seisproc.gather import Array, Gather
from seisproc.methods.verification.measures import drop_in_cone
from seisproc.methods.verification.planting import Primaries, land_velocity
from seisproc.methods.verification.trial import Planted, Trial
from seisproc.methods.verification.verdict import Finding


def verify_land_shot(
    vz: Gather, after: Array, rerun: Callable[[Array, Array], Array], impedance: float, ghost: bool
) -> Finding:
    """Plant steep P waves. Buried receivers record them rising, and a free surface doubles them.

    Args:
        rerun: Cleans the shot again, with traces added to Vz and to the vertical traction.
        impedance: That of P waves at the receivers, if tractions were measured.
        ghost: Whether the free surface's doubling was removed from `after`.
    """
    doubling = 2.0 if ghost else 1.0

    def repeat(primaries: Primaries) -> Planted:
        traces = primaries.traces()
        return Planted(traces, traces / doubling, rerun(traces, impedance * traces))

    target = Finding(drop=drop_in_cone(vz, doubling * after))
    return Trial(vz, after, land_velocity(vz), repeat).added_to(target)
