"""Draw what the demo job did: python docs/demo_picture.py PICTURE.png, after `make demo`."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from seisproc.qc.render import to_png
from seisproc.qc.standard import comparison
from seisproc.segy.survey import read_gather

FILES = {
    "Raw shot": "sample_data/marine_shot.sgy",
    "After deghost": "out/deghosted.sgy",
    "After fsme": "out/no_surface_multiples.sgy",
    "After eliminate": "out/primaries.sgy",
    "True primaries": "sample_data/marine_primaries.sgy",
}

figure = comparison("From a raw shot to primaries", {t: read_gather(f) for t, f in FILES.items()})
# Internal multiples are far weaker than the events that set the usual colour scale.
clip = 0.12 * np.abs(figure.panels[-1].values).max()
panels = [replace(panel, limits=(-clip, clip)) for panel in figure.panels]
Path(sys.argv[1]).write_bytes(to_png(replace(figure, panels=panels, columns=len(panels))))
