"""Whether a black box gives its values finely enough to be judged: its noise, and its digits."""

import math
from collections.abc import Sequence

from bilevel_referee.errors import BlackBoxError
from bilevel_referee.methods.method import Method
from bilevel_referee.methods.response import respond
from bilevel_referee.points import shown
from bilevel_referee.problems.black_box import BlackBox, output_name
from bilevel_referee.problems.problem import LEVELS, Level, Point, Problem
from bilevel_referee.problems.rounding import largest_sizes, power_of_ten_above
from bilevel_referee.referee.digits import as_written, digits_of
from bilevel_referee.referee.searches import LBFGS, suits_lbfgs

# A gap of up to this many units in f's last place may come from rounding alone.
_UNITS = 8
# The spacing of float32 values at 1, and the most decimal digits that count as cut short.
_FLOAT32, _FEW_DIGITS = 2.0**-23, 12
# Values with so few digits are a step function's own, and were not rounded.
_PLAIN_DIGITS = 3
# A value that a float32 holds shows single precision only if it has more digits than this.
_FLOAT32_DIGITS = 9
# How far from a point f is evaluated to see its digits, as shares of the way across the box.
_SHARES = 0.00713, 0.000171, 0.00000319, 0.0937, 0.317, 0.731
# The least of many draws may lie below another draw by so many times the spread of a few.
_SPREADS = 5
# The noise that changes no result, as a share of a function's size.
_NOISE_IN_F, _NOISE_IN_CONSTRAINTS = 1e-6, 1e-9


def resolution(problem: Problem, x: Point, y: Point, eps_obj: float) -> float:
    """The gap in f that a black box's own noise or few digits could explain, near this point.

    It raises BlackBoxError if that is above eps_obj, since true claims could then be revoked and
    false ones upheld.
    """
    if not isinstance(problem, BlackBox):
        return 0.0
    noise = _noise(problem, x, y, eps_obj)
    if problem.stochastic:
        return 0.0
    form, step = coarseness(problem, x, y)
    if step > eps_obj:
        # Verdicts are decided near the least f, which may be near 0 and so have finer digits.
        method = LBFGS if suits_lbfgs(problem) else Method("cs")
        form, step = coarseness(problem, x, respond(problem, method, x, y).y)
    if step > eps_obj:
        raise BlackBoxError(_coarse(problem, x, form, step, eps_obj))
    return max(noise, step)


def is_imprecise(problem: Problem) -> bool:
    """Whether its start shows noise or few digits, so that it is worth learning the tolerance."""
    if not (isinstance(problem, BlackBox) and problem.evaluations) or problem.stochastic:
        return False
    is_coarse = coarseness(problem, problem.x0, problem.y0)[1] > 0
    return is_coarse or problem.evaluations.is_noisy()


def check_rows(problem: Problem, points: Sequence[tuple[Point, Point]], eps_obj: float) -> None:
    """Look again at a log's first and last points, since noise may vanish at the start.

    Noise in f matters only where it could decide a verdict, which `check_witness` sees.
    """
    if isinstance(problem, BlackBox) and problem.evaluations and points:
        problem.evaluations.recheck(*points[-1])  # The first was checked when it was evaluated.
        if problem.evaluations.is_noisy():
            for x, y in dict.fromkeys([points[0], points[-1]]):
                _noise(problem, x, y, eps_obj, refuses_f=False)


def check_witness(
    problem: Problem, x: Point, y: Point, f: float, gap: float, eps_obj: float
) -> None:
    """Raise if only noise or few digits may let (x, y) beat a claim by this gap.

    f may be far coarser at this x than at the one that `resolution` was given.
    """
    if not (isinstance(problem, BlackBox) and problem.evaluations) or problem.stochastic:
        return
    if problem.evaluations.is_noisy():
        spread = max(problem.evaluations.spread("lower", x, y)[:1], default=0.0)
        if gap <= _SPREADS * spread:
            raise BlackBoxError(_noisy(problem, "f", spread, eps_obj))
    if _is_float32(f) or digits_of(f) <= _FEW_DIGITS:
        form, step = coarseness(problem, x, y)
        if gap <= step:
            raise BlackBoxError(_coarse(problem, x, form, step, eps_obj))


def _noise(box: BlackBox, x: Point, y: Point, eps_obj: float, refuses_f: bool = True) -> float:
    """The gap that unseeded noise in f can open. Noise in any function may be refused."""
    if not box.evaluations:
        return 0.0
    levels = [level for level in reversed(LEVELS) if level not in box.seeded]
    spreads = {level: box.evaluations.spread(level, x, y) for level in levels}
    if not any(map(any, spreads.values())):
        return 0.0
    sizes = {level: _sizes(box, level, x, y) for level in LEVELS}
    # F has no tolerance of its own, so it may be as noisy for its size as f may.
    share_of_F = max(_NOISE_IN_F, eps_obj / (sizes["lower"][0] or math.inf))
    in_objective = {
        "upper": share_of_F * sizes["upper"][0],
        "lower": eps_obj / _SPREADS if refuses_f else math.inf,
    }
    for level, own in spreads.items():
        allowed = in_objective[level], *(_NOISE_IN_CONSTRAINTS * size for size in sizes[level][1:])
        for index, (spread, most) in enumerate(zip(own, allowed)):
            if spread > most:
                raise BlackBoxError(_noisy(box, output_name(level, index), spread, eps_obj))
    return _SPREADS * max(spreads.get("lower", ())[:1], default=0.0)


def _sizes(box: BlackBox, level: Level, x: Point, y: Point) -> list[float]:
    """The largest size of each output at three points, since it may well be 0 at one."""
    points = (x, y), (box.x0, box.y0), box.near_start()
    values = (box.draw(level, *point, 1) for point in points)
    return largest_sizes((objective, *constraints) for objective, constraints in values)


def _noisy(box: BlackBox, name: str, spread: float, eps_obj: float) -> str:
    message = (
        f"the black box {box.name} is noisy: its values of {name} at one point differ by "
        f"{spread:.2g}, so chance would decide the results. Make it `stochastic`, and draw its "
        "random numbers from the seed that it is then given (docs/noise.md)"
    )
    if name == "f" and math.isfinite(spread):
        enough = power_of_ten_above(3 * _SPREADS * spread)
        message += f". Or, if such gaps do not matter, raise eps_obj to {enough:g} or more"
    return message


def _coarse(box: BlackBox, x: Point, form: str, step: float, eps_obj: float) -> str:
    return (
        f"the black box {box.name} gives f {form}, so at x = {shown(x)} its own rounding can open "
        f"a gap of {step:.2g}, where the tolerance eps_obj is {eps_obj:.2g}. Give f in double "
        f"precision with 17 digits, or state an eps_obj of {power_of_ten_above(step):g} or more"
    )


def coarseness(box: BlackBox, x: Point, y: Point) -> tuple[str, float]:
    """The short form that f has near this point, if any, and the gap that it can open.

    At a round point an exact f is short too, so its digits are counted at others as well. The
    nearer ones show whether the last place shrinks with f, as it does under %g.
    """
    values: list[float] = []
    for point in dict.fromkeys([y, *(_across(y, box, share) for share in _SHARES)]):
        values += filter(math.isfinite, [box.lower(x, point)[0]])
        is_single = all(map(_is_float32, values))
        digits = max(map(digits_of, values), default=0)
        if digits > _FEW_DIGITS and not is_single:
            return "", 0.0
    sizes = set(map(abs, values)) - {0}
    if len(sizes) < 3 or digits <= _PLAIN_DIGITS:
        return "", 0.0
    place = min(int(as_written(size).as_tuple().exponent) for size in sizes)
    if place == 0 and max(sizes) < 2**24:
        return "", 0.0  # f counts something, so a gap of 1 is real.
    if is_single and digits > _FLOAT32_DIGITS:
        # Where large terms have cancelled, f is a small multiple of the last place of those.
        unit = max(_FLOAT32 * abs(values[0]), min(map(_last_bit, sizes)))
        return "in single precision (float32)", _UNITS * unit
    lead = as_written(values[0]).adjusted() if values[0] else place
    return f"with only {digits} digits", 2 * 10.0 ** max(place, lead + 1 - digits)


def _across(y: Point, box: BlackBox, share: float) -> Point:
    """About that share of the way from y to the box's far sides, in its continuous variables."""
    sides = (low if v - low > high - v else high for v, (low, high) in zip(y, box.y_box))
    return tuple(
        v if is_integer else v + share * (side - v) / math.sqrt(1.1 + index / 7)
        for index, (v, side, is_integer) in enumerate(zip(y, sides, box.y_integer))
    )


def _is_float32(value: float) -> bool:
    return (math.frexp(value)[0] * 2**24).is_integer()


def _last_bit(value: float) -> float:
    numerator, denominator = value.as_integer_ratio()
    return (numerator & -numerator) / denominator
