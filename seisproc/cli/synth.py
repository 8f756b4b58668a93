"""Model synthetic data whose exact answer is known."""

from pathlib import Path

import click

from seisproc.cli.options import QUIET
from seisproc.errors import InputError
from seisproc.jobs.modelling import Modelling
from seisproc.text.decoding import read_text
from seisproc.text.yaml_file import MAX_BYTES

EXAMPLES = {
    path.stem: path for path in sorted(Path(__file__).parents[1].glob("synth/examples/*.yaml"))
}


@click.command()
@click.argument("models", metavar="MODEL...", nargs=-1, required=True)
@click.option(
    "--folder",
    type=click.Path(file_okay=False, path_type=Path),
    help="Where to write.  [default: beside the model file; for an example, here]",
)
@click.option("--show", is_flag=True, help="Print the model file, to copy and edit.")
def synth(models: tuple[str, ...], folder: Path | None, show: bool, quiet: bool) -> None:
    """Model synthetic data whose exact answer is known.

    MODEL is a YAML file of layers, source, receivers and outputs. Each output lists its own
    events, so one run writes the raw data and what each step should make of them. Flat layers
    are modelled exactly, fluid or solid; dipping layers by rays.

    \b
    MODEL may also name a built-in example:
      marine    a raw dual-sensor shot, its wavelet and its primaries
      shallow   a raw shot in shallow water, over thin beds
      cable     an undulating dual-sensor cable, with the direct wave
      seabed    pressure, vz and vx on a solid seabed
      land      vz and vx with ground roll
      line      a towed 2D line over dipping layers
      raw-line  a raw line over folds, with no geometry, and its velocities
      swath     3D streamers over crossline dip
      cmps      CMP gathers with peglegs, and their picks

    \b
    Examples:
      seisproc synth marine --folder data
      seisproc synth marine --show > mine.yaml
      seisproc synth mine.yaml
    """
    paths = [_find(name) for name in models]
    if show:
        for path in paths:
            click.echo(read_text(path, MAX_BYTES), nl=False)
        return
    plan = []
    for path in paths:
        work = Modelling.from_file(path)
        home = folder or (Path() if path in EXAMPLES.values() else path.parent)
        for output in work.model.outputs:
            target = home / output.file
            if target.is_dir() or target.resolve() == path.resolve():
                raise InputError(
                    f"the output '{output.file}' is a folder or the model file", "Rename it", path
                )
            plan.append((work, output, target))
    for work, output, target in plan:
        work.write(output, target)
        if not quiet:
            click.echo(f"Wrote {target}")


synth.params.append(QUIET)


def _find(name: str) -> Path:
    if name in EXAMPLES and not Path(name).is_file():
        return EXAMPLES[name]
    if not Path(name).is_file():
        raise InputError(
            "there is no such model file", f"Name one, or an example: {', '.join(EXAMPLES)}", name
        )
    return Path(name)
