"""The keys of study.json that are published."""

import json
import math
from collections import Counter
from pathlib import Path
from typing import Any

from bilevel_referee.defaults import PRESETS
from bilevel_referee.errors import InputError, located
from bilevel_referee.files.fingerprint import digest
from bilevel_referee.files.writing import FORMAT
from bilevel_referee.methods.installed import CASADI, CYIPOPT
from bilevel_referee.methods.lookup import BUDGET_KEYS
from bilevel_referee.methods.registry import BUILTINS
from bilevel_referee.referee.choices import CHOICES
from bilevel_referee.scoring.effort import EFFORTS
from bilevel_referee.scoring.public.values import (
    base_name,
    by_name,
    flag,
    keys,
    list_of,
    matching,
    number,
    one_of,
    or_null,
    text,
)
from bilevel_referee.scoring.reference import REFERENCES, START_VALUES
from bilevel_referee.solvers.builtin_algorithm import ALGORITHMS, OWN_BUDGET

# The libraries whose versions can change a table or a figure.
LIBRARIES = {"matplotlib", "numpy", "scipy", "snakemake", *CYIPOPT, *CASADI}.union(
    *(builtin.libraries for builtin in BUILTINS.values()),
    *(builtin.libraries for builtin in ALGORITHMS.values()),
)

EPS_OBJ_SOURCES = ("measured", "stated", "eps_obj_scale")

_COUNT, _AMOUNT = number(1, 1e12, whole=True), number(0)
_SIZE, _SECONDS = number(1, 1e6, whole=True), number(0, math.inf)
_OPTION = or_null(number(-math.inf, math.inf))
_FINGERPRINT = matching("[0-9a-f]{1,64}", "a fingerprint")


def _eps_feas(value: object) -> object:
    def amounts(value: object) -> object:
        return (list_of(_AMOUNT) if isinstance(value, list) else _AMOUNT)(value)

    read = keys({"G": amounts, "g": amounts}) if isinstance(value, dict) else or_null(amounts)
    return read(value)


def _settings(value: Any) -> dict[str, Any]:
    """A solver's or a method's public settings, with a fingerprint of all if any are withheld."""
    public: dict[str, Any] = _SETTINGS(value)
    if "options" in value:
        name = public.get("method", public.get("algorithm"))
        of_algorithm = [OWN_BUDGET] if name in ALGORITHMS else []
        own = BUILTINS[name].options if name in BUILTINS else of_algorithm
        public["options"] = keys(dict.fromkeys(own, _OPTION))(value["options"])
    return public if public == value else public | {"fingerprint": digest(value)}


_SETTINGS = keys(
    {
        **dict.fromkeys(("method", "algorithm", "logs", "pack"), base_name),
        **dict.fromkeys(("upper", "lower", "was"), _settings),
        **dict.fromkeys(("budget_upper", "budget_lower", *BUDGET_KEYS), _COUNT),
        "command": lambda words: [base_name(list_of(str, 1)(words)[0])],
        "options": keys({}),
        "fingerprint": _FINGERPRINT,
        "solver": text,
        "warm_start": flag,
        "eps_feas": _eps_feas,
        "missing": one_of(("error", "failed")),
        "over_budget": one_of(("keep", "cut")),
    }
)
_SOLVER = {"name": text, "label": text, "style": number(0, 1e6, whole=True), "settings": _settings}
_INSTANCE = {
    "name": text,
    "n_x": _SIZE,
    "n_y": _SIZE,
    "fingerprint": _FINGERPRINT,
    "optimum": or_null(keys({"F": number(), "f": or_null(number())}, ["F"])),
    "eps_obj_scale": number(math.ulp(0)),
    "shift": or_null(list_of(list_of(number()), 2, 2)),
    "stochastic": flag,
    "gradient_cost": or_null(_COUNT),
    "eps_obj": or_null(_AMOUNT),
    "eps_obj_source": one_of(("", *EPS_OBJ_SOURCES)),
    "referees": text,
    "referees_if_open": text,
}
_RULES = {
    "referees": by_name(_settings),
    **{name: one_of(CHOICES[name]) for name in ("start", "combine", "witness", "history")},
    "eps_obj": or_null(_AMOUNT),
    "eps_feas": _eps_feas,
    "replications": number(2, 1e6, whole=True),
    "alpha": number(0, 1),
    "keeps_unchecked": flag,
    "preset": or_null(one_of(PRESETS)),
}
_VERSION = matching(r"[\w.+!-]{1,100}", "a version")
_ALWAYS = {
    "format": number(1, FORMAT, whole=True),
    "name": text,
    "title": text,
    "solvers": list_of(keys(_SOLVER, _SOLVER), 1, 1000),
    "instances": list_of(keys(_INSTANCE, ("name", "n_x", "n_y", "fingerprint")), 1),
    "seeds": list_of(number(0, 2**32, whole=True), 1),
    "strategies": list_of(one_of(CHOICES["strategy"]), 1),
    "rules": keys(_RULES, ("referees", "start", "witness", "eps_obj", "eps_feas")),
    "efforts": list_of(one_of(EFFORTS), 1),
    "lambda": lambda value: base_name(value) if isinstance(value, str) else _AMOUNT(value),
    "tau": list_of(number(0, 1), 1, 100),
    "versions": keys(dict.fromkeys(("bilevel-referee", "python", *LIBRARIES), _VERSION)),
}
_RECORD = keys(
    {
        **_ALWAYS,
        "time_limits": keys(
            {"run": by_name(_SECONDS), "challenge": _SECONDS, "evaluation": by_name(_SECONDS)}
        ),
        "reference": one_of(REFERENCES),
        "budget": or_null(keys(dict.fromkeys(("upper", "lower", *BUDGET_KEYS), _COUNT))),
        "start_value": one_of(START_VALUES),
        "noise": keys({"F": _AMOUNT, "f": _AMOUNT}),
    },
    _ALWAYS,
)


def public_record(data: object) -> dict[str, Any]:
    """The public part of a study.json's data. It stays in the format that it has."""
    record: dict[str, Any] = _RECORD(data)
    for key in ("solvers", "instances", "seeds", "strategies", "efforts", "tau"):
        counts = Counter(each["name"] if isinstance(each, dict) else each for each in record[key])
        if twice := [name for name, count in counts.items() if count > 1]:
            raise InputError(f"{key}: {twice[0]!r:.60} appears twice")
    return record


def read_public_record(path: Path) -> dict[str, Any]:
    """From a study.json that we wrote."""
    with located(str(path)):
        return public_record(json.loads(path.read_bytes()))
