"""What the workflow says when it ends: the rankings, all that went wrong, and where to look."""

import os
import shlex
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from bilevel_referee.cache.observations import Observations
from bilevel_referee.defaults import PAPER_CAVEAT
from bilevel_referee.errors import JobError, kind_of, listed
from bilevel_referee.figures.glyphs import glyph_warning, names_in_figures
from bilevel_referee.figures.style import styles_and_notes
from bilevel_referee.files.paths import CACHE
from bilevel_referee.files.tables import read_table
from bilevel_referee.files.writing import read_json
from bilevel_referee.methods.shared_counts import SolveCounts
from bilevel_referee.pipeline.costs import black_box_of
from bilevel_referee.pipeline.failures import accident_of, traceback_of
from bilevel_referee.pipeline.job_files import check_current
from bilevel_referee.pipeline.kinds import SHARD, TASK_KINDS
from bilevel_referee.pipeline.paths import REPORT, STUDIES
from bilevel_referee.pipeline.plan import Tasks
from bilevel_referee.pipeline.solve_counts import add_solves
from bilevel_referee.pipeline.specs import ChallengeSpec, RunSpec
from bilevel_referee.pipeline.task import Task
from bilevel_referee.referee import accidents
from bilevel_referee.referee.strategies import STRATEGIES
from bilevel_referee.scoring.headline import Headline, read_headline
from bilevel_referee.scoring.study_record import read_record
from bilevel_referee.solvers.run import MISSING

_SHOWN = 5
_RUN_LOGS = Path("results/job-logs/run")


def forecast(jobs: list[list[Task]]) -> Iterator[str]:
    """What a dry run says of the jobs that would be started, each given by its tasks to do."""
    names: dict[str, list[str]] = defaultdict(list)
    kinds = list(TASK_KINDS)
    for task in sorted((task for job in jobs for task in job), key=lambda t: kinds.index(t.kind)):
        kind = TASK_KINDS[task.kind]
        # The tasks that solve are too many to name. The others' names begin with a study's.
        names[kind.plural].append("" if kind.solves else task.name.partition("/")[0])
    yield f"Tasks to do: {sum(map(len, jobs))}. Jobs to start: {len(jobs)}."
    for plural, own in names.items():
        studies = listed(sorted(set(own) - {""}))
        yield f"  {plural[0].upper()}{plural[1:]}: {len(own)}" + f" ({studies})" * bool(studies)
    yield "This was a dry run, and nothing has changed. Add -p to see each job."


def summary(
    tasks: Tasks, wanted: set[Task], due: set[Task], logs: list[Path], config: Path | None
) -> Iterator[str]:
    """The lines on the `wanted` tasks, whether done now or before. Nothing stale is shown.

    `due` are the tasks that are still to do, and `logs` those of the jobs that were started.
    `config` is for the command to retry with.
    """
    done = {(task.kind, task.name) for task in wanted - due}
    yield from _solves(logs)
    scored = [name for name in tasks.config.studies if ("score", name) in done]
    headlines = [
        read_headline(STUDIES / n, read_record(STUDIES / n / "study.json")) for n in scored
    ]
    for name, headline in zip(scored, headlines):
        yield from ("", *ranking_lines(STUDIES / name, headline))
    yield ""
    if any(headline.record.is_paper for headline in headlines):
        yield PAPER_CAVEAT
    yield from _on_rankings(headlines)
    yield from _some(_warnings(name for name in tasks.config.studies if ("gather", name) in done))
    instances = [
        task for gather in tasks.gathers.values() if gather in wanted for task in gather.needs
    ]
    yield from _some(_on_black_boxes(instances))
    failures, met = _failures(instances, due), _accidents(instances, due)
    yield from (*_some(failures), *_some(met))
    if failures or met:
        file = shlex.quote(os.path.relpath(config)) if config else "CONFIG"
        what = "the failures" if failures else "those points"
        yield f"To try {what} again: bilevel-referee run {file} --retry-failed"
    if left := [task for task in wanted & due if task.kind != SHARD]:
        try:
            check_current()
        except JobError as error:  # A cluster job that stops for this says so only in SLURM's log.
            yield f"error: {error}"
        yield f"Tasks not done: {len(left)}. Run again to go on; finished work is kept."
    for name in (*tasks.config.studies, *tasks.config.audits):
        if ("pack", name) in done:
            yield f"Pack: {STUDIES / name / 'pack.zip'}"
        elif ("write_report", "") not in done and done & {("score", name), ("audit_tables", name)}:
            yield f"Results: {STUDIES / name}"
    if ("write_report", "") in done:
        yield f"Report: {REPORT}"


def _solves(logs: list[Path]) -> Iterator[str]:
    solvers, referees = SolveCounts(), SolveCounts()
    for log in set(logs):
        add_solves(solvers if log.is_relative_to(_RUN_LOGS) else referees, log)
    for who, counts in (("Solver", solvers), ("Referee", referees)) if logs else ():
        yield f"{who} solves: {counts.fresh} fresh, {counts.reused} reused"


def ranking_lines(folder: Path, headline: Headline) -> Iterator[str]:
    """The solvers in their order under the main strategy, beside their scores under the others."""
    record, ranking, unchecked = headline.record, headline.ranking, headline.unchecked
    styles, notes = styles_and_notes(folder, record)
    others = record.compared[-2::-1]
    scores = {(s, row["solver"]): float(row["score"]) for s in others for row in ranking[s]}
    titles = [STRATEGIES[name].title for name in (record.main_strategy, *others)]
    titles += ["False answers"] * bool(headline.answers) + ["Unchecked"] * any(unchecked.values())
    table = [["Rank", "Solver", titles[0], "95% interval", *titles[1:]]]
    for row in ranking[record.main_strategy]:
        solver = row["solver"]
        score, low, high = (f"{float(row[name]):.3f}" for name in ("score", "low", "high"))
        beside = [f"{scores[name, solver]:.3f}" for name in others]
        beside += [headline.false_share(solver)] if headline.answers else []
        beside += [f"{unchecked[solver]:,}"] * any(unchecked.values())
        table.append([row["rank"], styles[solver].label, score, f"{low} to {high}", *beside])
    widths = [max(map(len, column)) for column in zip(*table)]
    yield f"{record.title} (scores by {record.main_effort} effort; higher is better)"
    for cells in table:
        yield "  " + "  ".join(cell.ljust(width) for cell, width in zip(cells, widths)).rstrip()
    labels = headline.labels
    for strategy in record.compared if len(styles) > 1 else ():
        yield f"  {STRATEGIES[strategy].title}: {headline.conclusion(strategy)}."
    if headline.degenerate:
        line = f"  Degenerate instances: {headline.degenerate_count} of {len(record.instances)}."
        if rest := headline.rest.get(record.main_strategy):
            own = ", ".join(f"{labels[row['solver']]} {float(row['score']):.3f}" for row in rest)
            line += f" Without them: {own}."
        yield line
    yield from (f"  {remark}" for remark in headline.remarks())
    yield "  " + " ".join(notes)


def _on_rankings(headlines: list[Headline]) -> Iterator[str]:
    """Each kind of warning once. A study with a referee says most, so its own words come first."""
    by_kind: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for headline in sorted(headlines, key=lambda each: not each.answers):
        for kind, text in headline.warnings().items():
            by_kind[kind].append((headline.record.name, text))
        if text := glyph_warning(names_in_figures(headline.record)):
            by_kind["glyphs"].append((headline.record.name, text))
    for (study, text), *others in by_kind.values():
        alike = f" (and alike in {listed(name for name, _ in others)})" * bool(others)
        yield f"warning: {f'{study}: ' * (len(headlines) > 1)}{text}{alike}"


def _warnings(studies: Iterable[str]) -> list[str]:
    """Each kind of warning once, with the first run that has it."""
    lines: dict[str, str] = {}
    counts: Counter[str] = Counter()
    missing: dict[str, None] = {}
    for study in studies:
        for run in read_table(STUDIES / study / "runs.csv"):
            who = f"{run['solver']} on {run['instance']}, seed {run['seed']}"
            if run["status"] == "missing" and run["failure"] == MISSING.failure:
                missing[run["log"]] = None
            elif run["status"] == "missing":
                lines[who] = f"warning: {who} counts as failed: {run['log']}: {run['failure']}"
            for warning in filter(None, run["warnings"].split(" | ")):
                key = kind_of(warning)
                lines.setdefault(key, f"warning: {who}: {warning}")
                counts[key] += 1
    if missing:
        first, *others = missing
        alike = f" (and alike in {len(others)} more)" * bool(others)
        lines[first] = (
            f"warning: {first} is missing, and counts as failed. Add it if it exists{alike}"
        )
    return [
        f"{line} (and alike in {counts[key] - 1} more)" if counts[key] > 1 else line
        for key, line in lines.items()
    ]


def _failures(instances: list[Task], due: set[Task]) -> list[str]:
    """A line for each solver or referee that failed on the instances of these challenge tasks."""
    done = {task.outputs[0] for own in instances for task in (own, *own.needs) if task not in due}
    failed = {output for output in done if traceback_of(output).exists()}
    lines: dict[str, None] = {}
    for task in instances:
        spec: ChallengeSpec = task.arguments[0]
        for run in (run for comparison in spec.comparisons for run in comparison.runs):
            if isinstance(run.source, RunSpec) and run.source.record in failed:
                who = f"{run.solver} on {spec.problem.name}, seed {run.seed}"
                cause = read_json(Path(run.source.record))["failure"]
                lines[f"failed: {who}: {cause} (see {traceback_of(run.source.log)})"] = None
        if spec.output in failed:
            trace = traceback_of(spec.output)
            lines[f"failed: a referee on {spec.problem.name} (see {trace})"] = None
    return list(lines)


def _accidents(instances: list[Task], due: set[Task]) -> list[str]:
    """A line for each instance on which evaluations crashed, in its runs or its challenges."""
    by_name: dict[str, dict[Task, None]] = {}
    for task in instances:
        done = (each for each in (*task.needs, task) if each not in due)
        by_name.setdefault(task.arguments[0].problem.name, {}).update(dict.fromkeys(done))
    return [
        f"note: on {name}, {accident}"
        for name, own in by_name.items()
        if (accident := accidents.total(accident_of(task.outputs[0]) for task in own))
    ]


def _on_black_boxes(instances: list[Task]) -> list[str]:
    boxes = {box.function: box for box in map(black_box_of, instances) if box}
    return [f"note: {note}" for box in boxes.values() for note in Observations(box, CACHE).notes()]


def _some(lines: list[str]) -> Iterator[str]:
    yield from lines[:_SHOWN]
    if len(lines) > _SHOWN:
        yield f"... and {len(lines) - _SHOWN} more, in runs.csv and the report"
