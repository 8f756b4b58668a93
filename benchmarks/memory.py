"""Memory against the file's size. It needs 4 GB of temporary disk space."""

import tempfile
from pathlib import Path

from benchmarks.harness import Speed, run_command
from benchmarks.running import write_line

SHOT_BYTES = 240 * (240 + 4 * 751)


def speed() -> list[Speed]:
    peaks: dict[str, list[float]] = {}
    for size in (0.2e9, 2e9):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            write_line(folder / "in.sgy", round(size / SHOT_BYTES))
            direct = ("--wavelet", folder / "wavelet.sgy", "--subtract", "direct")
            for command, options in (("convert", ()), ("fsme", (*direct, "--workers", "2"))):
                peak = run_command(command, folder / "in.sgy", folder / "out.sgy", *options)[1]
                peaks.setdefault(command, []).append(peak)
                (folder / "out.sgy").unlink()
    return [
        Speed(
            f"Memory of `{command}`'s largest process, 2 GB file",
            "A 0.2 GB file",
            "1.2 times at most, under 1 GB",
            f"{large / small:.2f} times ({large:.0f} MB against {small:.0f} MB)",
            large <= 1.2 * small and large < 1000,
        )
        for command, (small, large) in peaks.items()
    ]
