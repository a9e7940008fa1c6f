"""The picture that opens the report: each solver's score, from no referee to the main strategy."""

from dataclasses import dataclass

from bilevel_referee.scoring.headline import Headline

# In pixels: the plot's height, the distance between two strategies, and the room for one label.
_HEIGHT, _STEP, _LINE = 190, 150, 16


@dataclass(frozen=True)
class Line:
    """One solver. `points` has an (x, y) for each strategy, with y measured downward.

    label_heights: Where its first and its last score are written, clear of the other solvers'.
    """

    solver: str
    scores: list[float]
    points: list[tuple[float, float]]
    label_heights: tuple[float, float]
    unchecked: int


@dataclass(frozen=True)
class Overview:
    """`columns` has the x of each strategy. A score of 0 is at `height`, and the highest at 0."""

    columns: dict[str, float]
    height: float
    lines: list[Line]


def overview_of(headline: Headline) -> Overview:
    strategies, solvers = headline.record.compared, list(headline.labels)
    rows = [{row["solver"]: row for row in headline.ranking[name]} for name in strategies]
    scores = [[float(own[solver]["score"]) for own in rows] for solver in solvers]
    height, top = max(_HEIGHT, 2 * _LINE * len(solvers)), max(map(max, scores)) or 1
    columns = {name: float(_STEP * index) for index, name in enumerate(strategies)}
    heights = [[height * (1 - score / top) for score in own] for own in scores]
    ends = zip(*(_apart([own[end] for own in heights], height) for end in (0, -1)))
    lines = [
        Line(name, own, list(zip(columns.values(), ys)), labels, headline.unchecked[name])
        for name, own, ys, labels in zip(solvers, scores, heights, ends)
    ]
    return Overview(columns, height, lines)


def _apart(wanted: list[float], bottom: float) -> list[float]:
    """Labels' heights in the same order, a line apart and no lower than `bottom`."""
    placed, above = list(wanted), -float(_LINE)
    order = sorted(range(len(wanted)), key=wanted.__getitem__)
    for rank, index in enumerate(order, 1):
        lowest = bottom - _LINE * (len(order) - rank)
        above = placed[index] = min(max(wanted[index], above + _LINE), lowest)
    return placed
