"""`referee`: the verdicts on one log as CSV, with a summary on standard error."""

import math
import os
import sys
from argparse import Namespace
from collections import Counter
from functools import partial
from pathlib import Path

from bilevel_referee.defaults import PANELS, PAPER_CAVEAT, rules
from bilevel_referee.errors import InputError
from bilevel_referee.files.paths import CACHE
from bilevel_referee.files.tables import print_rows
from bilevel_referee.logs.layout import read_layout
from bilevel_referee.logs.reader import read_log
from bilevel_referee.methods.lookup import BUDGET_KEYS
from bilevel_referee.problems.black_box import BlackBox
from bilevel_referee.problems.catalogue import find_problem
from bilevel_referee.problems.problem import Problem
from bilevel_referee.referee.referees import TIME_LIMIT
from bilevel_referee.referee.searches import find_referee
from bilevel_referee.referee.settings import RefereeSettings
from bilevel_referee.referee.single import referee_one
from bilevel_referee.referee.standard import standard_lines
from bilevel_referee.referee.table import COLUMNS
from bilevel_referee.scoring.decisive import scoring_of, targets_alone
from bilevel_referee.scoring.gaps import Gaps
from bilevel_referee.usercode.reads import IN_CACHE, record_reads


def referee(arguments: Namespace) -> None:
    problem = find_problem(arguments.problem)
    names = arguments.referee or PANELS[rules(arguments.preset).panel]
    own = {key: value for key in BUDGET_KEYS if (value := getattr(arguments, key)) is not None}
    settings = RefereeSettings.under(
        arguments.preset,
        (find_referee({"method": name, **own}) for name in names),
        start=arguments.start,
        combine=arguments.combine,
        eps_obj=arguments.eps_obj,
        eps_feas=arguments.eps_feas and _eps_feas(arguments.eps_feas),
        witness=arguments.witness,
        history=arguments.history,
        replications=arguments.replications,
        alpha=arguments.alpha,
    )
    log = read_log(arguments.log, problem, read_layout(arguments.columns, arguments.counts))
    time_limit = TIME_LIMIT if arguments.time_limit is None else arguments.time_limit
    result = referee_one(
        log,
        str(arguments.log),
        problem,
        settings,
        arguments.strategy,
        arguments.seed,
        time_limit,
        _cache_for(problem),
        partial(targets_alone, scoring_of(problem, arguments.preset)),
    )
    rows = list(result.rows())
    print_rows(sys.stdout, [COLUMNS, *rows])
    sys.stdout.flush()
    solves = {challenge.solve for verdict in result.verdicts for challenge in verdict.challenges}
    verdicts = Counter(row[COLUMNS.index("verdict")] for row in rows)
    counts = "".join(f", {count} {verdict}" for verdict, count in verdicts.items())
    totals = f"Kept: {sum(verdict.kept for verdict in result.verdicts)}. Solves: {len(solves)}"
    lines = [f"warning: {arguments.log}: {warning}" for warning in result.warnings]
    lines += standard_lines(result.standards)
    lines.append(f"{len(rows)} rows{counts}. {totals}.")
    if unchecked := verdicts["inconclusive"]:
        lines.append(f"Unchecked, since no referee could check them: {unchecked} (see `note`).")
    answers = [verdict for verdict in result.verdicts if verdict.claim.new_answer]
    if answers and any(verdict.F_repaired is not None for verdict in result.verdicts):
        worth = math.inf if answers[-1].F_repaired is None else answers[-1].F_repaired
        value = f"F = {worth:.10g}" if worth < math.inf else "nothing"
        lines.append(f"Its answer, row {answers[-1].claim.number}, is worth {value}.")
    if shielded := sum(verdict.shielded for verdict in result.verdicts):
        lines.append(f"Kept only because the better response breaks G: {shielded} (see --witness).")
    upheld = (verdict for verdict in result.verdicts if verdict.name == "upheld")
    if highs := [verdict.gap_high for verdict in upheld if verdict.gap_high is not None]:
        lines.append(f"Under the noise, a gap of up to {max(0, *highs):.2g} could have passed.")
    if beating := sum(row[COLUMNS.index("beats_optimum")] is True for row in rows):
        lines.append(f"Kept, but below the known optimum, and so false or a record: {beating}.")
    gaps = Gaps()
    for verdict in result.verdicts:
        if verdict.name == "revoked" and verdict.gap:
            gaps.add(verdict.gap, verdict.by_a_hair, problem.eps_obj_scale)
    lines += filter(None, [gaps.diagnosis(), arguments.preset and PAPER_CAVEAT])
    print(*lines, sep="\n", file=sys.stderr)


def _cache_for(problem: Problem) -> Path | None:
    """A black box has the store that a study in this folder would, unless that is read-only."""
    nearest = next(folder for folder in (CACHE, *CACHE.parents) if folder.exists())
    if not (isinstance(problem, BlackBox) and os.access(nearest, os.W_OK)):
        return None
    record_reads(IN_CACHE)
    return CACHE.absolute()


def _eps_feas(text: str) -> float | list[float]:
    try:
        values = [float(word) for word in text.strip("[]").replace(",", " ").split()]
    except ValueError:
        raise InputError(f"--eps-feas: '{text}' is not a number, or numbers with commas") from None
    return values[0] if len(values) == 1 else values
