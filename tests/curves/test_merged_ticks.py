"""Merging the ticks, which saves time, leaves a figure as it was."""

import io

import numpy as np
from matplotlib.figure import Figure
from matplotlib.image import imread

from bilevel_referee.figures import canvas


def pixels(figure):
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=100)
    file.seek(0)
    return imread(file)


def test_merged_ticks_look_like_matplotlibs_own():
    with canvas.styled():
        figure = Figure(figsize=(4, 2))
        linear, logarithmic, hidden = figure.subplots(1, 3)
        linear.plot([-3, 8], [0, 1])
        logarithmic.set(xscale="log", xlim=(1, 500), xticks=[1, 10, 100], ylim=(-2, 102))
        logarithmic.minorticks_off()
        logarithmic.tick_params(labelleft=False)
        hidden.set_visible(False)
        before = pixels(figure)
        canvas.merge_ticks(figure)
        canvas.merge_ticks(figure)  # As for a second page.
        assert len(figure.artists) == 3
        assert np.abs(pixels(figure) - before).max() < 0.05
