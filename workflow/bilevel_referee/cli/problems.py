"""`problems`: list the shipped problems, or show one."""

from argparse import Namespace

from bilevel_referee.problems.catalogue import LISTED_SETS, SETS, find_problem, set_members
from bilevel_referee.problems.formula_problem import FormulaProblem
from bilevel_referee.problems.problem import Problem
from bilevel_referee.problems.problem_file import problem_text
from bilevel_referee.problems.smd import FAMILY

_ROW = "{:<30} {:>3} {:>3} {:>3} {:>3}  {}"


def problems(arguments: Namespace) -> None:
    name = arguments.name
    if name is not None and name not in SETS:
        _show(find_problem(name))
        return
    sets = {key: set_members(key) for key in SETS}
    print(_ROW.format("name", "n_x", "n_y", "n_G", "n_g", "sets"))
    for problem in map(find_problem, sets[name] if name else sets["all"] + FAMILY):
        counts = problem.n_constraints("upper"), problem.n_constraints("lower")
        member_of = " ".join(key for key in LISTED_SETS if problem.name in sets[key])
        print(_ROW.format(problem.name, problem.n_x, problem.n_y, *counts, member_of).rstrip())
    print("\nBOLIB: Zhou, Zemkoho and Tin (2020). SMD: Sinha, Malo and Deb (2014).")


def _show(problem: Problem) -> None:
    """A formula problem is printed as a problem file, to be saved and edited."""
    print(f"# {problem.name}: n_x = {problem.n_x}, n_y = {problem.n_y}")
    if problem.name in set_members("all"):
        print("# From BOLIB (Zhou, Zemkoho and Tin, 2020).")
    if isinstance(problem, FormulaProblem):
        print(problem_text(problem), end="")
    else:
        counts = problem.n_constraints("upper"), problem.n_constraints("lower")
        print("# A black box, with {} constraints in G and {} in g.".format(*counts))
        print(f"x0: {list(problem.x0)}\ny0: {list(problem.y0)}")
    for letter in "xy":
        for kind in ("bounds", "box"):
            pairs = getattr(problem, f"{letter}_{kind}")
            print(f"# {letter} has the {kind} {list(map(list, pairs))}")
