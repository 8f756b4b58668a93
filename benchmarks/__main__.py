"""Run the benchmarks named on the command line, or all, and rewrite the tables in docs/.

Each module runs in a process of its own on one thread. Its rows replace its earlier ones in
results.json, from which the tables are made.
"""

import dataclasses
import importlib
import json
import multiprocessing
import os
import platform
import re
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from seisproc.machine import use_one_thread

HERE = Path(__file__).parent
RESULTS = HERE / "results.json"
VERDICTS = {True: "met", False: "**missed**", None: ""}


def modules() -> list[str]:
    defines_rows = re.compile(r"^def (speed|accuracy)\(", re.MULTILINE)
    return sorted(path.stem for path in HERE.glob("*.py") if defines_rows.search(path.read_text()))


def measure(name: str) -> dict:
    module = importlib.import_module(f"benchmarks.{name}")
    kinds = {kind: getattr(module, kind, list) for kind in ("speed", "accuracy")}
    rows = {kind: [dataclasses.asdict(row) for row in make()] for kind, make in kinds.items()}
    return json.loads(json.dumps(rows, default=lambda value: value.item())) | {"machine": machine()}


def machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    processor = model[1] if model else platform.machine()
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}"


def write_tables(results: dict) -> None:
    speed = [
        (row["work"], row["against"], row["target"], row["measured"], VERDICTS[row["met"]])
        for rows in results.values()
        for row in rows["speed"]
    ]
    accuracy = [
        (row["method"], row["data"], f"{row['decibels']:.1f}", percent(row.get("kept")))
        for rows in results.values()
        for row in rows["accuracy"]
    ]
    machines = " and ".join(sorted({rows["machine"] for rows in results.values()}))
    speed_table = table(("Work", "Against", "Target", "Measured", ""), speed)
    replace_table("speed.md", f"Measured on {machines}.\n\n{speed_table}")
    replace_table(
        "accuracy.md", table(("Method", "Data", "Score (dB)", "Primaries kept"), accuracy)
    )


def percent(fraction: float | None) -> str:
    return "" if fraction is None else f"{100 * fraction:.0f} %"


def table(header: tuple[str, ...], rows: list[tuple[str, ...]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cells) + " |" for cells in lines)


def replace_table(page: str, text: str) -> None:
    path = HERE.parent / "docs" / page
    before, _, after = re.split(r"<!-- (?:table|end of table) -->", path.read_text())
    path.write_text(f"{before}<!-- table -->\n{text}\n<!-- end of table -->{after}")


def main(names: list[str]) -> None:
    if unknown := set(names) - set(modules()):
        sys.exit(f"No benchmark is named {unknown.pop()}. There are: {', '.join(modules())}.")
    use_one_thread()
    for name in names or modules():
        print(f"{name}...", flush=True)
        with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as process:
            rows = process.submit(measure, name).result()
        for row in rows["speed"] + rows["accuracy"]:
            print("  ", " | ".join(str(value) for value in row.values()), flush=True)
        results = (json.loads(RESULTS.read_text()) if RESULTS.exists() else {}) | {name: rows}
        results = {module: results[module] for module in modules() if module in results}
        RESULTS.write_text(json.dumps(results, indent=1) + "\n")
        write_tables(results)


if __name__ == "__main__":
    main(sys.argv[1:])
