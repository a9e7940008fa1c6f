"""The built-in methods. Each is imported only when it is first used."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from bilevel_referee.methods.installed import ipopt_distributions
from bilevel_referee.points import MOST_VARIABLES

STEPS = {"radius_init": 1.0, "radius_min": 1e-6}
# For a method whose first steps are a share of the box.
_LAST_STEP = {"radius_min": STEPS["radius_min"]}
# The options that cannot be any positive number.
OPTION_RANGES = {"population": (5, 100_000), "weight": (0, 1.99), "crossover": (0, 1)}


@dataclass(frozen=True)
class Builtin:
    """`function(evaluate, start, budget, rng, **options)` is in `backends/<module>.py`.

    Like a user's function, it is also given what it names of subproblem.py, such as `bounds`.
    A new one needs an entry in revisions.py too.

    options: Our own options, with their defaults. Each is a positive number. With a default of
        None, the function decides.
    passes_options: Other options go to the library, and the module has
        `check_options(options)`, which raises InputError for one that the library refuses.
    formulas: Whether the function also takes `lower_level`, which is None where there are no
        formulas: for a black box, and at the upper level.
    libraries: The distributions whose versions decide its answers, besides NumPy.
    with_ipopt: Whether it calls Ipopt, which may come from one of several distributions.
    reentrant: Whether one of its solves can run within another, in the same process.
    constraints_first: Whether, until it meets the constraints, they alone decide its points.
    step_inside: Whether it needs ours after it. Ipopt and SCIP take their own, and a search under
        the extreme barrier ends inside the constraints.
    models_constraints: Whether it can follow a constraint from outside, such as an equality.
    on_lattice: Whether it can search among whole values. It then takes `integer` where a level has
        such variables, unless it reads that from the formulas.
    asks_in_parts: Whether its library asks for one point several times, meaning one evaluation.
    asks_together: Whether it has populations, samples or differences. It then takes `expect`.
    stops_if_convex: Whether its search may end early on such a level. It then takes `may_stop`.
    takes_slopes: Whether it steers by small differences, which rounding to whole values hides.
    takes_gradient: Whether it uses `grad_f`. It then takes `level`, and is never magnified.
    most_variables: With more it is refused, since a solve would take gigabytes or hours.
    counted: Whether all its work goes through `evaluate` or is charged as evaluations.
    accuracy: The option that an upper method sets with `set_accuracy`, if there is one.
    descent: The function for a local search from a claim, which a referee makes if its own
        search has not got as far.
    """

    module: str
    function: str
    options: Mapping[str, Any] = field(default_factory=STEPS.copy)
    passes_options: bool = False
    formulas: Literal["unused", "optional", "required"] = "unused"
    libraries: tuple[str, ...] = ()
    with_ipopt: bool = False
    reentrant: bool = True
    constraints_first: bool = False
    step_inside: bool = False
    models_constraints: bool = False
    on_lattice: bool = False
    asks_in_parts: bool = False
    asks_together: bool = False
    stops_if_convex: bool = False
    takes_slopes: bool = False
    takes_gradient: bool = False
    most_variables: int = 2000
    counted: bool = True
    accuracy: str = "radius_min"
    descent: str = ""

    def distributions(self) -> tuple[str, ...]:
        """`libraries`, and the one that Ipopt comes from here."""
        return self.libraries + (ipopt_distributions() if self.with_ipopt else ())


BUILTINS = {
    "cs": Builtin(
        "direct_search",
        "coordinate_search",
        constraints_first=True,
        on_lattice=True,
        most_variables=MOST_VARIABLES,
    ),
    "mads": Builtin("direct_search", "mads", constraints_first=True, on_lattice=True),
    "mads-quad": Builtin(
        "quadratic_search",
        "mads_quad",
        libraries=("nlopt",),
        constraints_first=True,
        models_constraints=True,
        on_lattice=True,
        most_variables=200,
    ),
    "nelder-mead": Builtin(
        "nlopt_methods", "nelder_mead", libraries=("nlopt",), constraints_first=True
    ),
    "cobyla": Builtin(
        "cobyla",
        "cobyla",
        formulas="optional",
        libraries=("nlopt",),
        step_inside=True,
        models_constraints=True,
        most_variables=500,
    ),
    "global": Builtin(
        "global_search.method",
        "search",
        {},
        libraries=("nlopt",),
        accuracy="",
        descent="descend",
        stops_if_convex=True,
        asks_together=True,
        on_lattice=True,
        models_constraints=True,
        most_variables=200,
    ),
    "ipopt": Builtin(
        "ipopt.method",
        "ipopt",
        {},
        True,
        "optional",
        ("sympy",),
        with_ipopt=True,
        models_constraints=True,
        asks_in_parts=True,
        asks_together=True,
        takes_slopes=True,
        accuracy="tol",
    ),
    "scip": Builtin(
        "scip.method",
        "scip",
        {},
        True,
        "required",
        ("pyscipopt", "sympy"),
        with_ipopt=True,
        on_lattice=True,
        counted=False,
        accuracy="",
        most_variables=MOST_VARIABLES,
    ),
    "nomad": Builtin("nomad", "nomad", STEPS, True, libraries=("pynomadbbo",), reentrant=False),
    "line-search": Builtin(
        "line_search",
        "line_search",
        {**STEPS, "accuracy_factor": None, "accuracy_min": 1e-6},
        step_inside=True,
    ),
    # SciPy holds a lock for the whole of a solve.
    "cobyqa": Builtin(
        "cobyqa",
        "cobyqa",
        libraries=("scipy",),
        reentrant=False,
        asks_in_parts=True,
        step_inside=True,
        models_constraints=True,
        most_variables=500,
    ),
    "slsqp": Builtin(
        "slsqp",
        "slsqp",
        {"tol": 1e-10, "difference_step": None},
        libraries=("scipy",),
        step_inside=True,
        models_constraints=True,
        asks_in_parts=True,
        asks_together=True,
        takes_slopes=True,
        accuracy="tol",
    ),
    "lbfgs": Builtin(
        "lbfgs.method",
        "lbfgs",
        {"tol": None},
        libraries=("scipy",),
        takes_slopes=True,
        takes_gradient=True,
        accuracy="tol",
        most_variables=MOST_VARIABLES,
    ),
    "zeroth-order": Builtin(
        "zeroth_order",
        "zeroth_order",
        {**_LAST_STEP, "step": 0.1, "smoothing": 1e-5},
        takes_slopes=True,
        step_inside=True,
    ),
    "bayes": Builtin(
        "bayes",
        "bayes",
        {**_LAST_STEP, "deviations": 2.0},
        libraries=("scipy",),
        asks_together=True,
        most_variables=500,
    ),
    "de": Builtin(
        "differential_evolution",
        "differential_evolution",
        {**_LAST_STEP, "population": None, "weight": None, "crossover": 0.9},
        libraries=("scipy",),
        asks_together=True,
    ),
    "cma-es": Builtin(
        "cma_es",
        "cma_es",
        {**_LAST_STEP, "population": None},
        libraries=("cmaes",),
        asks_together=True,
        most_variables=500,
    ),
    "exact": Builtin(
        "exact", "exact", {}, formulas="required", libraries=("scipy",), counted=False, accuracy=""
    ),
}
