import pytest
from click.testing import CliRunner

from seisproc.cli.main import main
from seisproc.methods.verification.verdict import Finding


@pytest.fixture
def seisproc(tmp_path, monkeypatch):
    """Run the command line in this process, in `tmp_path`, and check its exit status."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SEISPROC_DEBUG", "1")

    def run(*arguments, status=0):
        result = CliRunner().invoke(main, [str(word) for word in arguments], catch_exceptions=False)
        assert result.exit_code == status, result.output
        assert "Traceback" not in result.output
        return result

    return run


@pytest.fixture(autouse=True)
def small_pictures(request, monkeypatch):
    """Figures are laid out everywhere, but only the tests of QC pay for their pixels."""
    if request.path.parent.name != "qc":
        from seisproc.qc import axes

        def lay_out(figure, draw=axes.draw_figure):
            return type(draw(figure))((0.1, 0.1))

        monkeypatch.setattr(axes, "draw_figure", lay_out)


@pytest.fixture(autouse=True)
def unsynced(monkeypatch):
    """No test cuts the power, so none waits for the disk. Those of syncing watch the calls."""
    monkeypatch.setattr("os.fsync", lambda descriptor: None)


@pytest.fixture
def unchecked(monkeypatch):
    """For tests of samples alone: a step's check of itself processes its gathers again."""
    monkeypatch.setattr("seisproc.jobs.worker._verify", lambda *_: Finding())
