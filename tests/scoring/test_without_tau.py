"""The figures that a new τ need not draw again."""

from pathlib import Path

import pytest

from bilevel_referee.figures.catalogue import figure_files
from bilevel_referee.figures.render import render
from scoring import FOLDER, log, study


@pytest.mark.usefixtures("in_an_empty_folder")
def test_regret_and_accuracy_do_not_depend_on_tau():
    def files(tau):
        study({("A", "p", 0): log((8, 1), (1, 2)), ("B", "p", 0): log((8, 1), (0, 5))}, tau=tau)
        for name in ("regret", "accuracy-profiles"):
            render(FOLDER, name)
            yield from (Path(FOLDER, file).read_bytes() for file in figure_files(name))

    assert list(files([0.5])) == list(files([0.01, 1e-4]))
