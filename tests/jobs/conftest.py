import pytest

from tests import files


@pytest.fixture
def line(seisproc):
    """in.sgy and model.sgy. Subtracting the model directly is a step with an obvious answer."""
    (traces, words), (model, _) = files.line(4), files.line(4, seed=1)
    files.write("in.sgy", traces, **words)
    files.write("model.sgy", model, **words)
    return traces, model, words
