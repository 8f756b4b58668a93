"""Reading, writing and plotting gathers from Python."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from seisproc import notes
from seisproc.errors import InputError, require_file
from seisproc.gather import Gather, Wavelet
from seisproc.jobs.settings import FileOptions
from seisproc.jobs.validation import validate
from seisproc.qc.standard import gain_power, gather_image
from seisproc.segy.components import polarity_sign
from seisproc.segy.plausibility import checked_against_traces
from seisproc.segy.survey import Survey
from seisproc.segy.wavelets import read_wavelets
from seisproc.segy.writer import write_gathers, write_wavelet

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False)
class Gathers(Sequence[Gather]):
    """Some gathers of a file. Each is read when it is asked for."""

    survey: Survey
    chosen: range

    def __len__(self) -> int:
        return len(self.chosen)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return replace(self, chosen=self.chosen[index])
        return self.survey.read_with_headers(self.survey.gather_traces(self.chosen[index]))

    def __repr__(self) -> str:
        count = notes.counted(len(self), "gather")
        return f"<{count} of {self.survey.path.name}, by {self.survey.grouping}>"


def read(path: Path | str, *, gather: str = "shot", **options: Any) -> Gathers:
    """Open a SEG-Y or SU file as a sequence of gathers, which are read one at a time.

    Args:
        path: The file. Its byte order, sample format and units are detected.
        gather: What groups traces: "shot", "cdp", "block" (consecutive traces, for a section),
            or header words joined by commas. Gathers come in the order of their keys.
        options: What to believe where the headers are wrong: `interval` (s), `samples`, `start`
            (s), `units` ("metres", "feet"), `coordinates` ("length", "degrees", "arcseconds",
            "ignore"), `byte_order` ("big", "little"), `sample_format` ("ibm", "ieee") and
            `header_map` (as in "shot=17,sx=181:f4"). Of a file with several components,
            `component` ("pressure", "vertical", "inline"...) is the one whose traces are live.

    Example:
        >>> shots = seisproc.read("sample_data/line.sgy")
        >>> shots[0]
        <Gather: 25 traces, 151 samples at 0.008 s from 0 s, offsets -520 to -40 m>
    """
    survey = Survey.open(path, validate(FileOptions, options, None).dialect, gather)
    survey = survey.of_component(survey.component())
    if survey.layout.others and not survey.dialect.component:
        notes.warn(
            f"{survey.path.name}: only its {survey.component()} traces (byte 29) are live."
            " --component chooses."
        )
    if polarity_sign(survey.layout, survey.component() or "pressure") < 0:
        notes.assume(f"{survey.path.name}: by byte 3257 its samples have the opposite polarity.")
    if gather != "block":
        survey = checked_against_traces(survey)
    if doubt := survey.locator.doubt:
        notes.warn(f"{survey.path.name}: offsets are in doubt: {doubt.cause}. {doubt.remedy}.")
    return Gathers(survey, range(len(survey)))


def read_wavelet(path: Path | str, shot: int = 1) -> Wavelet:
    """Read a source signature.

    Args:
        path: A SEG-Y or SU file, or two columns of text: time in s, and amplitude.
        shot: The field record whose wavelet is wanted, if the file has one for each.

    Example:
        >>> seisproc.read_wavelet("sample_data/marine_wavelet.sgy")
        <Wavelet: 102 samples at 0.004 s from 0 s>
    """
    require_file(Path(path), "Check the wavelet's path")
    return read_wavelets(Path(path)).of_shot(shot)


def write(path: Path | str, gathers: Gather | Iterable[Gather] | Wavelet) -> None:
    """Write big-endian IEEE SEG-Y. The file appears whole or not at all.

    Gathers from `read` keep their file's text header and every byte of their trace headers,
    except the words for whatever geometry or sampling has since been changed.

    Args:
        path: The file to make; SU if it ends in ".su". It cannot be the gathers' own file.
        gathers: One gather; or any number with the same sampling, which are written as they
            come, so that a generator needs the memory of one; or a wavelet.

    Example:
        >>> shots = seisproc.read("sample_data/line.sgy")
        >>> seisproc.write("reversed.sgy", (shot.with_traces(-shot.traces) for shot in shots))
    """
    if isinstance(gathers, Wavelet):
        write_wavelet(path, gathers)
    else:
        write_gathers(path, [gathers] if isinstance(gathers, Gather) else gathers)


def plot(
    gather: Gather, ax: "Axes | None" = None, *, gain: int | None = None, clip: float | None = None
) -> "Axes":
    """Draw a gather against offset, or trace number where offsets repeat. Returns the Axes.

    Args:
        gather: The traces. Positive amplitudes are black.
        ax: The matplotlib Axes to draw on; by default those of a new pyplot figure.
        gain: The power of time that scales the traces; by default 0, 1 or 2, whichever evens
            them out. The colour bar names it.
        clip: The scaled amplitude at the ends of the colour bar; by default a usual trace's 95th
            percentile. Give `gain` and `clip` to compare two plots.

    Example:
        >>> seisproc.plot(seisproc.read("sample_data/marine_shot.sgy")[0]).get_xlabel()
        'Offset (m)'
    """
    from seisproc.qc.axes import draw_image

    if not isinstance(gather, Gather) or not len(gather):
        raise InputError("plot draws one gather with traces", "Pick one, as in read(path)[0]")
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    image = gather_image(ax.get_title(), gather, gain_power(gather) if gain is None else gain)
    drawn = draw_image(ax, replace(image, limits=(-clip, clip) if clip else None))
    ax.figure.colorbar(drawn, ax=ax, label=image.value_label)
    return ax
