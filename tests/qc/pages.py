"""Reading back what a page holds."""

import base64
import json
import re
from pathlib import Path

import numpy as np


def packed_views(path):
    """The views by title, with their panels as arrays."""
    text = re.search(r'type="application/json">(.*?)</script>', Path(path).read_text())[1]
    views = json.loads(text)["views"]
    for view in views:
        halves = [np.frombuffer(base64.b64decode(p["base64"]), "<f2") for p in view["panels"]]
        view["panels"] = [
            panel["scale"] * values.astype(float).reshape(-1, view["samples"])
            for panel, values in zip(view["panels"], halves, strict=True)
        ]
    return {view["title"]: view for view in views}
