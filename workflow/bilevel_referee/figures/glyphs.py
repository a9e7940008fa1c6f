"""Tell of the signs in users' names that a figure can show only as boxes."""

import unicodedata
from collections.abc import Iterable

from bilevel_referee.errors import listed
from bilevel_referee.scoring.study_record import StudyRecord


def names_in_figures(record: StudyRecord) -> list[str]:
    return [each.label for each in record.solvers] + [each.name for each in record.instances]


def glyph_warning(names: Iterable[str]) -> str:
    """It is empty if the figures' fonts have every sign of these names."""
    unusual = [name for name in names if not name.isascii()]
    if not unusual:  # Then a workflow's summary need not wait for Matplotlib's import.
        return ""
    from bilevel_referee.figures.canvas import drawable

    # A sign of the category Cf, such as a joiner, steers the layout and has no glyph of its own.
    signs = {sign for sign in "".join(unusual) if unicodedata.category(sign) != "Cf"}
    if not (missing := signs - drawable() - {"\n"}):
        return ""
    own = listed(dict.fromkeys(name for name in unusual if missing & set(name)))
    return (
        f"the figures' fonts lack {listed(sorted(missing))}, so they have boxes in {own}. "
        "Give a `label` or a name in other letters"
    )
