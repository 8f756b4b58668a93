"""One HTML file that holds the viewer and its data, and needs no server and no network."""

import base64
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from seisproc.gather import Array
from seisproc.qc.views import View, fitted

MOST_BYTES = 19_900_000
# A half float, in base 64.
VALUE_BYTES = 2 * 4 / 3
MOST_VALUES = MOST_BYTES / VALUE_BYTES
WEB = Path(__file__).with_name("web")


def render_page(
    title: str,
    names: Sequence[str],
    differences: Sequence[str],
    views: Sequence[View],
    template: str = "page.html",
    **context: Any,
) -> bytes:
    """The page, with its views thinned as far as `MOST_BYTES` demands.

    `names` are those of each view's panels, and `differences` those of each minus the next.
    """
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(WEB), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    style, script = ((WEB / name).read_text("utf-8") for name in ("page.css", "viewer.js"))

    def rendered(shown: Sequence[View]) -> bytes:
        packed = {"names": names, "differences": differences, "views": list(map(_packed, shown))}
        page = environment.get_template(template).render(
            title=title, style=style, script=script, packed=shown and packed, **context
        )
        return page.encode("utf-8", "replace")

    room = MOST_VALUES
    while room > 1 and len(page := rendered(shown := fitted(views, room))) > MOST_BYTES:
        room = sum(view.size for view in shown) - (len(page) - MOST_BYTES) / VALUE_BYTES - 1
    return page if room > 1 else rendered([])


def _packed(view: View) -> dict[str, Any]:
    """The `View` of viewer.js."""
    return {
        "title": view.title,
        "caption": view.full_caption,
        "headers": [[name, np.round(values, 1).tolist()] for name, values in view.headers.items()],
        "start": view.start,
        "interval": view.interval,
        "samples": view.panels[0].shape[1],
        "signed": view.signed,
        "power": view.power,
        "panels": list(map(_half_floats, view.panels)),
    }


def _half_floats(values: Array) -> dict[str, Any]:
    # A power of two, so that samples which are equal in two panels are rounded alike.
    exponent = int(np.frexp(abs(values).max())[1]) - 15
    packed = np.ldexp(values, -exponent).astype("<f2").tobytes()
    return {"scale": 2.0**exponent, "base64": base64.b64encode(packed).decode()}
