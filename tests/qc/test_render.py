"""What is drawn lands where its axes say."""

import matplotlib.figure
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from seisproc.qc.axes import draw_graph, draw_image
from seisproc.qc.figures import Curve, Figure, Graph, Image
from seisproc.qc.render import to_png


def inside(draw, panel):
    """The RGB pixels within a panel's frame, 200 each way, with rows counted from its top."""
    canvas = FigureCanvasAgg(matplotlib.figure.Figure((4, 4), dpi=100))
    draw(canvas.figure.add_axes((0.25, 0.25, 0.5, 0.5)), panel)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba(), int)[100:300, 100:300, :3]


def centre(mask):
    return np.argwhere(mask[3:-3, 3:-3]).mean(axis=0) + 3.5


def coloured(pixels):
    return np.ptp(pixels, axis=2) > 60


@pytest.mark.parametrize(("y_down", "row"), [(True, 35), (False, 165)])
@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1)])
def test_a_sample_and_a_pick_on_it_are_drawn_at_their_coordinates(y_down, row, order):
    x, y, values = 10.0 * np.arange(20), 0.1 * np.arange(20), np.zeros((20, 20))
    values[15, 3] = 1
    pick = Curve(x[[15]], y[[3]], style="points")
    image = Image("", "", "", x[order], y, values[order], "", (-1, 1), y_down=y_down, curves=[pick])
    pixels = inside(draw_image, image)
    np.testing.assert_allclose(centre(pixels.max(axis=2) < 90), [row, 155], atol=1)
    np.testing.assert_allclose(centre(coloured(pixels)), [row, 155], atol=1)


def test_a_gap_in_the_offsets_is_left_blank():
    x = np.r_[0:5, 15:20]
    pixels = inside(draw_image, Image("", "", "", x, np.arange(4), np.zeros((10, 4))))
    assert (pixels[100, 100] == 255).all()
    assert (abs(pixels[100, [20, 180]] - 127) < 2).all()


@pytest.mark.parametrize(("log_y", "row"), [(False, 200 * 90 / 99), (True, 100)])
def test_a_point_is_drawn_at_its_height(log_y, row):
    curve = Curve(np.array([7.0]), np.array([10.0]), style="points")
    pixels = inside(draw_graph, Graph("", "", "", [curve], (1, 100), log_y=log_y))
    np.testing.assert_allclose(centre(coloured(pixels)), [row, 100], atol=1)


def test_equal_scales_keep_a_map_in_proportion():
    corners = Curve(np.array([0.0, 400]), np.array([0.0, 100]), style="points")
    pixels = inside(draw_graph, Graph("", "", "", [corners], equal_scales=True))
    height, width = np.ptp(np.argwhere(coloured(pixels)), axis=0) - 3
    assert width / height == pytest.approx(4, rel=0.1)


def test_labels_are_not_read_as_mathematics():
    def drawn(label):
        curve = Curve(np.arange(2), np.arange(2), label)
        return to_png(Figure(label, [Graph(label, label, label, [curve], log_y=True)]))

    assert drawn("_$\\broken{$\n深") != drawn("")


@pytest.mark.parametrize("value", [0.0, 1e-30, 1e30, np.nan, np.inf])
@pytest.mark.parametrize("flag", [False, True])
def test_flat_and_missing_values_can_be_drawn(value, flag):
    at, values = np.arange(3.0), np.full((3, 3), value, np.float32)
    panels = [
        Graph("", "", "", [Curve(at, values[0]), Curve(at[:0], at[:0])], log_y=flag),
        Image("", "", "", at, at, values, signed=flag),
    ]
    assert to_png(Figure("", panels)).startswith(b"\x89PNG")
