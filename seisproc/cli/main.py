"""The `seisproc` command. It imports only the subcommand that is asked for."""

import contextlib
import importlib
import io
import signal
import sys
import threading
import time
from pathlib import Path
from typing import Any

import click

from seisproc import __version__
from seisproc.errors import BugError, InputError, ResourceError, command_line, describe_os_error
from seisproc.steps import step_files

TOOLS = ("run", "info", "convert", "compare", "synth")


class Terminated(KeyboardInterrupt):
    """SIGTERM or SIGHUP, which unwinds the run as Ctrl-C does."""


class Commands(click.Group):
    """The tools in this package, and a command for each module in `steps`."""

    def files(self) -> dict[str, Path]:
        return step_files() | {name: Path(__file__).with_name(f"{name}.py") for name in TOOLS}

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.files())

    def get_command(self, ctx: click.Context, name: str) -> click.Command | None:
        if name in TOOLS:
            return getattr(importlib.import_module(f"seisproc.cli.{name}"), name)
        if name in step_files():
            from seisproc.cli.run import step_command

            return step_command(name)
        if not ctx.resilient_parsing:
            import difflib

            nearest = difflib.get_close_matches(name, self.list_commands(ctx), 1)
            ctx.fail(
                f"No such command '{name}'." + "".join(f" Did you mean '{n}'?" for n in nearest)
            )
        return None

    def shell_complete(self, ctx: click.Context, incomplete: str) -> list[Any]:
        from click.shell_completion import CompletionItem

        files = self.files()
        names = [name for name in files if name.startswith(incomplete)]
        commands = [CompletionItem(name, help=summary(files[name])) for name in names]
        return commands + click.Command.shell_complete(self, ctx, incomplete)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        rows = [(name, summary(file)) for name, file in self.files().items()]
        for title, is_tool in (("Methods", False), ("Jobs and files", True)):
            with formatter.section(title):
                formatter.write_dl([row for row in rows if (row[0] in TOOLS) == is_tool])

    @command_line()
    def invoke(self, ctx: click.Context) -> Any:
        """Run the subcommand, turning whatever stops it into one line and an exit status."""
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGTERM, signal.SIGHUP):
                if signal.getsignal(number) != signal.SIG_IGN:  # as nohup sets it
                    signal.signal(number, _terminate)
        if isinstance(sys.stdout, io.TextIOWrapper):  # file names need not be in its encoding
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            return super().invoke(ctx)
        except (click.ClickException, click.exceptions.Exit, BrokenPipeError):
            raise
        except KeyboardInterrupt as stop:
            _say_last("Stopped. Run the same command again to resume.")
            sys.exit(128 + (stop.args[0] if isinstance(stop, Terminated) else signal.SIGINT))
        except Exception as raised:
            error = _explained(raised)
            _say_last(f"Error: {error}")
            sys.exit(int(error.status))


def summary(file: Path) -> str:
    """The first line of a module's docstring, without importing it."""
    with file.open(encoding="utf-8") as source:
        return source.readline().strip().strip('"')


def _say_last(message: str) -> None:
    """Why the command ends. A log gets the time too."""
    stamp = "" if sys.stderr.isatty() else time.strftime("%Y-%m-%d %H:%M:%S ")
    with contextlib.suppress(OSError):  # the terminal may have closed, or the log's disk filled
        click.echo(stamp + message, err=True)


def _terminate(number: int, frame: object) -> None:
    raise Terminated(number)


def _explained(error: Exception) -> InputError:
    if isinstance(error, InputError):
        return error
    if isinstance(error, MemoryError):
        return ResourceError(
            "there is not enough memory", "Use fewer --workers, or smaller gathers"
        )
    if isinstance(error, OSError):
        return describe_os_error(error, error.filename)
    return BugError.wrapping(error)


@click.group(
    cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, prog_name="seisproc")
def main() -> None:
    """Take prestack seismic data in SEG-Y or SU from raw shots to primaries.

    Units are SI. IN or OUT may be -, a stream of SU traces. `seisproc COMMAND --help` says what a
    method needs and assumes.
    """
