"""A marine shot in closed form, with sound headers to spoil."""

import json

import numpy as np

OFFSETS = 100 + 12.5 * np.arange(48)
EAST, NORTH = 412_000, 5_300_000


def shot(offsets=OFFSETS, source=8.0, receiver=18.0, direct=False, vz=False, ghosts=True):
    """Image sources in water, over reflectors at 330 and 560 m; 280 samples at 4 ms."""
    times, total = 0.004 * np.arange(280), 0.0
    paths = [(receiver - source, 1, 1), (receiver + source, -1, 1)] if direct else []
    for depth, size in ((330, 0.3), (560, -0.15)):
        for a, b in [(1, 1), (-1, 1), (1, -1), (-1, -1)] if ghosts else [(1, 1)]:
            paths.append((2 * depth - a * source - b * receiver, size * a * b, -b))
    for height, size, down in paths:
        distance = np.hypot(offsets, height)[:, None]
        phase = (np.pi * 30 * (times - 0.04 - distance / 1500)) ** 2
        slant = down * height / distance / 1.5e6 if vz else 1
        total = total + 1e3 * size * slant * (1 - 2 * phase) * np.exp(-phase) / distance
    return total.astype("f4")


def words(offsets=OFFSETS, shots=1, bearing=0.6):
    """Header words in centimetres, for shots 25 m apart."""
    number, offset = np.repeat(np.arange(shots), len(offsets)), np.tile(offsets, shots)
    found = {"fldr": 1 + number, "offset": offset, "scalco": -100, "sdepth": 8, "gelev": -18}
    for end, along in (("s", 25.0 * number), ("g", 25 * number + offset)):
        found[f"{end}x"] = 100 * (EAST + along * np.cos(bearing))
        found[f"{end}y"] = 100 * (NORTH + along * np.sin(bearing))
    return found


def info(seisproc, *arguments):
    """`info --json`, with all its remarks as one text under "said"."""
    summary = json.loads(seisproc("info", *arguments, "--json").stdout)
    return summary | {"said": " ".join(summary["warnings"] + summary["assumptions"])}
