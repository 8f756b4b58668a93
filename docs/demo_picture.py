"""Draw the stacks that `make demo` made: python docs/demo_picture.py FOLDER."""

import sys
from pathlib import Path

from seisproc.qc.figures import Figure, Image
from seisproc.qc.render import to_png
from seisproc.segy.survey import read_gather

STACKS = {
    "line": "Raw: multiples hide the target",
    "line_clean": "After seisproc fsme: an anticline at 1 s",
    "line_truth": "The true primaries",
}

folder, panels = Path(sys.argv[1]), []
for name, title in STACKS.items():
    stack = read_gather(folder / f"{name}_stack.sgy")[30:-30]  # the ends have little fold
    kilometres, gained = stack.geometry.midpoint[:, 0] / 1000, stack.traces * stack.times**2
    limits = panels[0].limits if panels else (-(clip := abs(gained).max() / 3.5), clip)
    axes = "Distance (km)", "Time (s)", kilometres, stack.times
    panels.append(Image(title, *axes, gained, "Amplitude x time²", limits))
figure = Figure("The stack of a folded line, at one gain", panels)
(folder / "demo.png").write_bytes(to_png(figure))
