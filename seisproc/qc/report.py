"""The QC folder's two documents: `report.json` for programs and `index.html` for people."""

import json
from importlib import resources
from pathlib import Path
from typing import Any

MOST_ROWS = 200  # gathers listed in the page; report.json has them all


def write_report(report: dict[str, Any], folder: Path) -> None:
    """Write both documents beside the plots that the report names."""
    import jinja2

    finite = json.loads(json.dumps(report), parse_constant=lambda _: None)  # JSON has no NaN
    text = json.dumps(finite, indent=1)
    (folder / "report.json").write_text(text + "\n", encoding="utf-8")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["shown"] = shown
    template = resources.files(__package__).joinpath("report.html").read_text(encoding="utf-8")
    page = environment.from_string(template).render(report=report, most_rows=MOST_ROWS)
    (folder / "index.html").write_text(page, encoding="utf-8", errors="replace")


def plot_files(folder: Path) -> list[Path]:
    """The plots that the folder's report lists, or none if it has no report."""
    try:
        steps = json.loads((folder / "report.json").read_bytes())["steps"]
        return [folder / Path(plot["file"]).name for step in steps for plot in step["plots"]]
    except (OSError, ValueError, KeyError, TypeError):
        return []


def shown(value: Any) -> str:
    """A figure or a parameter as people read it."""
    if isinstance(value, float):
        return f"{value:.5g}"
    if isinstance(value, list | tuple):
        return ", ".join(shown(item) for item in value[:12]) + ", ..." * (len(value) > 12)
    if isinstance(value, dict):
        return ", ".join(f"{key} {shown(item)}" for key, item in value.items())
    return "" if value is None else str(value)
