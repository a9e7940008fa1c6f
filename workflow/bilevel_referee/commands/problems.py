"""`problems`: list the shipped problems, or show one."""

import json
import textwrap
from argparse import Namespace

from bilevel_referee.points import shown
from bilevel_referee.problems.catalogue import FAMILIES, SETS, find_problem, set_members
from bilevel_referee.problems.formula_problem import FormulaProblem
from bilevel_referee.problems.problem import Problem
from bilevel_referee.problems.problem_file import problem_text

_ROW = "{:<30} {:>3} {:>4} {:>3} {:>3}  {}"


def problems(arguments: Namespace) -> None:
    name = arguments.name
    if name is not None and name not in SETS:
        _show(find_problem(name))
        return
    sets = {key: set_members(key) for key in ("paper", *FAMILIES)}
    names = set_members(name) if name else [each for key in FAMILIES for each in sets[key]]
    print(_ROW.format("name", "n_x", "n_y", "n_G", "n_g", "sets"))
    for problem in map(find_problem, names):
        counts = problem.n_constraints("upper"), problem.n_constraints("lower")
        member_of = " ".join(key for key in sets if problem.name in sets[key])
        print(_ROW.format(problem.name, problem.n_x, problem.n_y, *counts, member_of).rstrip())
    credits = [credit for key, credit in FAMILIES.items() if set(names) & set(sets[key])]
    print("", *(f"From {credit}." for credit in credits), sep="\n")
    print(textwrap.fill(f"The sets are {', '.join(SETS)}.", 80, break_on_hyphens=False))


def _show(problem: Problem) -> None:
    """A formula problem is printed as a problem file, to be saved and edited."""
    print(f"# {problem.name}: n_x = {problem.n_x}, n_y = {problem.n_y}")
    for key, credit in FAMILIES.items():
        if problem.name in set_members(key):
            print(f"# From {credit}.")
    if isinstance(problem, FormulaProblem):
        print(problem_text(problem), end="")
    else:
        counts = problem.n_constraints("upper"), problem.n_constraints("lower")
        print("# A black box, with {} constraints in G and {} in g.".format(*counts))
        print(f"x0: {shown(problem.x0)}\ny0: {shown(problem.y0)}")
        for letter, integer in problem.integer.items():
            print(f"{letter}_integer: {json.dumps(integer)}")
        print("stochastic: true\n" * problem.stochastic, end="")
        if problem.gradient_cost:
            proof = ", and is strongly convex" if problem.is_strongly_convex else ""
            print(f"# f has a gradient that counts as {problem.gradient_cost} evaluations{proof}.")
    for letter in "xy":
        for kind in ("bounds", "box"):
            pairs = getattr(problem, f"{letter}_{kind}")
            print(f"# {letter} has the {kind} {shown(list(map(list, pairs)))}")
