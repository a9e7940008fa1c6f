"""The report and `redraw` in this process, without the profiles' figures, which take seconds."""

import io
from argparse import Namespace
from contextlib import redirect_stdout
from unittest.mock import patch

from bilevel_referee.commands import redraw
from bilevel_referee.figures.report import page


def report_of(*folders):
    """The text of the report on these studies."""
    with patch.object(page, "_image", return_value=""):
        page.write_report(path := folders[0].with_name("without-figures.html"), list(folders))
    return path.read_text("utf-8")


def redrawn(pack, folder):
    """What `redraw` prints."""
    with (
        patch.object(redraw, "render"),
        patch.object(page, "_image", return_value=""),
        redirect_stdout(io.StringIO()) as printed,
    ):
        redraw.redraw(Namespace(pack=pack, folder=folder))
    return printed.getvalue()
