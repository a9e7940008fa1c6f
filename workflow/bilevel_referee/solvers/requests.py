"""Read a program's request from a line of its output, and make our answer."""

import re
from dataclasses import dataclass
from itertools import chain

from bilevel_referee.files.text import to_float
from bilevel_referee.logs.cells import OPENING
from bilevel_referee.problems.problem import Point, Problem
from bilevel_referee.solvers.counted import CountedProblem
from bilevel_referee.usercode.isolation import Crash

_WORD = re.compile(
    r"\s*(problem(?:\s+(?:bounds|box|integer))?|upper|lower|gradient|claim(?:\s+answer)?)"
    r"(?=[\s,\[(]|$)"
)
# What a language prints around and between the entries of a vector.
_PUNCTUATION = re.compile(rf"{OPENING}|[\])}},;]")
_VECTOR = re.compile(r"\[[^\[\]]*\]")


@dataclass(frozen=True, slots=True)
class Request:
    """`word` is as in docs/solvers.md, such as `lower` or `claim answer`."""

    word: str
    x: Point = ()
    y: Point = ()


def read_request(line: str, problem: Problem) -> Request | None:
    """None for a line that is only the program's own output, such as `lower level done`."""
    if not (match := _WORD.match(line)):
        return None
    word, rest = " ".join(match[1].split()), line[match.end() :]
    n_x = problem.n_x
    count = 0 if word.startswith("problem") else n_x + problem.n_y
    if (numbers := _numbers(rest)) is None:
        # With another count it may be no request, as when a solver prints its lower bounds.
        numbers = _numbers(_PUNCTUATION.sub(" ", rest))
        if not numbers or len(numbers) != count:
            return None
        sizes = [len(_PUNCTUATION.sub(" ", vector).split()) for vector in _VECTOR.findall(rest)]
        if len(sizes) == 2 and sum(sizes) == count and sizes[0] != n_x:
            cause = f"with {sizes[0]} numbers for x, not {n_x}. Print x first, and then y"
            raise Crash(f"the program sent '{word}' {cause}")
    elif len(numbers) != count:
        # A solver may well print a line such as `gradient 0.01` for its own user.
        if word.startswith("problem ") or (word == "gradient" and len(numbers) <= problem.n_y):
            return None
        raise Crash(f"the program sent '{word}' with {len(numbers)} numbers, not {count}")
    return Request(word, numbers[:n_x], numbers[n_x:])


def _numbers(text: str) -> Point | None:
    try:
        return tuple(map(to_float, text.split()))
    except ValueError:
        return None


def answer_to(request: Request, counted: CountedProblem, problem: Problem) -> str:
    word, _, detail = request.word.partition(" ")
    if word == "gradient":
        answer = tuple(counted.gradient(request.x, request.y).tolist())
    elif word != "problem":
        named = {"answer": True} if detail else {}
        objective, constraints = getattr(counted, word)(request.x, request.y, **named)
        answer = (objective, *constraints)
    elif detail == "integer":
        answer = tuple(map(int, problem.x_integer + problem.y_integer))
    elif detail:
        answer = tuple(chain(*getattr(problem, f"x_{detail}"), *getattr(problem, f"y_{detail}")))
    else:
        counts = problem.n_constraints("upper"), problem.n_constraints("lower")
        answer = (problem.n_x, problem.n_y, *counts, *problem.x0, *problem.y0)
    return " ".join(map(repr, answer))
