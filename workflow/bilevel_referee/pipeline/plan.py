"""Expand a configuration into all its tasks. This writes nothing, and reads no result."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from bilevel_referee.figures.catalogue import CAPTIONS, figure_files, figure_names
from bilevel_referee.files.fingerprint import digest, file_digest, versions
from bilevel_referee.files.paths import RESULTS, SHIPPED
from bilevel_referee.pipeline.costs import black_box_of
from bilevel_referee.pipeline.external.logs import ExternalLog
from bilevel_referee.pipeline.failures import can_retry, may_hide_an_outage
from bilevel_referee.pipeline.installed import own_code
from bilevel_referee.pipeline.kinds import TASK_KINDS
from bilevel_referee.pipeline.paths import REPORT, STUDIES, STUDY_FILES
from bilevel_referee.pipeline.plan_runs import Runs, problem_paths
from bilevel_referee.pipeline.receipts import Receipt
from bilevel_referee.pipeline.records import audit_record, study_record
from bilevel_referee.pipeline.specs import ChallengeSpec, Comparison, NamedRun
from bilevel_referee.pipeline.steps.challenge import TABLES
from bilevel_referee.pipeline.study.config import Audit, Config, RunGrid, Study
from bilevel_referee.pipeline.task import (
    NO_FILES,
    Task,
    UsersFiles,
    slug,
    solve_cost,
    watched_paths,
)
from bilevel_referee.problems.problem import Problem
from bilevel_referee.referee.strategies import DECISIVE
from bilevel_referee.scoring.reference import NOMINAL
from bilevel_referee.solvers.program import Program
from bilevel_referee.usercode.command import Command
from bilevel_referee.usercode.relay import LimitExcludingBlackBox


class Tasks:
    """Every task comes after those that it needs.

    targets: The tasks that each study and audit stands for.
    gathers: For each study and audit, the task that joins its instances.
    """

    def __init__(self, config: Config, retry: bool = False) -> None:
        """With `retry`, runs and challenges solve again where a stored solve had an accident."""
        self.config = config
        self.retry = retry
        self.targets: dict[str, list[Task]] = {}
        self.gathers: dict[str, Task] = {}
        self._runs = Runs(retry)
        self._tasks: list[Task] = []
        self._challenges: dict[str, Task] = {}
        self._shown: dict[str, list[Task]] = {}  # What the report shows of each study.
        self._settings_digests: dict[tuple[int, int], str] = {}
        for studies in _sharing_referees(config.studies.values()):
            self._add_studies(studies)
        for audit in config.audits.values():
            self._add_audit(audit)
        folders = [STUDIES / name for name in config.studies]
        shown = [task for name in config.studies for task in self._shown[name]]
        self._add_fixed("write_report", "", (REPORT, folders), [REPORT], shown, folders)

    def __iter__(self) -> Iterator[Task]:
        yield from self._runs.tasks.values()
        yield from self._tasks

    def to_try_again(self) -> set[Task]:
        """The runs and challenges that are to be done again even if they are done."""
        solving = [task for task in self if TASK_KINDS[task.kind].solves]
        again = {t for t in solving if black_box_of(t) and may_hide_an_outage(t.outputs[0])}
        return again | {t for t in solving if self.retry and can_retry(t.outputs[0])}

    def commands_with_runs(self) -> list[Command]:
        """Those of the solvers that are programs, and that have a stored run."""
        solvers = ((task.arguments[0].solver, task) for task in self._runs.tasks.values())
        found = (s.command for s, task in solvers if isinstance(s, Program) and task.has_output)
        return list({command.fingerprint: command for command in found}.values())

    def outdated_by(self, task: Task) -> Iterator[Receipt]:
        """Those of the files that could pass for new results once a study is scored again.

        No rule would make them again unasked: its pack, and figures that it no longer has.
        """
        if task.kind == "score":
            record, _, folder = task.arguments
            yield Receipt("pack", task.name, "", (), (str(folder / "pack.zip"),))
            for figure in CAPTIONS.keys() - figure_names(len(record.solvers), record.main_strategy):
                files = tuple(str(folder / name) for name in figure_files(figure))
                yield Receipt("draw", f"{task.name}/{figure}", "", (), files)

    def _add_studies(self, studies: list[Study]) -> None:
        """Each instance gets one challenge task, for all of these studies."""
        runs = {study.name: self._runs.add(study.grid, study.eps_obj) for study in studies}
        problems: dict[object, tuple[Problem, RunGrid]] = {}
        comparisons: dict[object, list[Comparison]] = {}
        for study in studies:
            scoring = study.scoring if DECISIVE in study.strategies else None
            for problem, own in zip(study.grid.problems, runs[study.name]):
                problems.setdefault(_judged(problem), (problem, study.grid))
                judging = study.settings, study.strategies, study.start_value == NOMINAL, scoring
                comparison = Comparison((study.name,), own, *judging)
                comparisons.setdefault(_judged(problem), []).append(comparison)
        challenges = {
            key: self._add_challenge("challenge", "challenges", problem, grid, comparisons[key])
            for key, (problem, grid) in problems.items()
        }
        for study in studies:
            own_challenges = [challenges[_judged(problem)] for problem in study.grid.problems]
            self._add_study(study, own_challenges, runs[study.name])

    def _add_study(self, study: Study, challenges: list[Task], runs: list[list[NamedRun]]) -> None:
        name, folder, problems = study.name, STUDIES / study.name, study.grid.problems
        record = study_record(study, self.config.challenge_time_limit)

        def paths(names: Iterable[str]) -> list[Path]:
            return [folder / file for file in names]

        instances = [task.outputs[0] for task in challenges]
        gathered = self.gathers[name] = self._add_fixed(
            "gather",
            name,
            (name, instances, TABLES, folder),
            paths(STUDY_FILES["gather"]),
            challenges,
            instances,
        )
        lambdas = study.lambdas or RESULTS / "measured" / f"{name}.csv"
        needs = [gathered]
        if isinstance(lambdas, Path):
            needs.append(self._add_measurement(name, lambdas, study.grid))
        scored = self._add_fixed(
            "score",
            name,
            (record, lambdas, folder),
            paths(STUDY_FILES["score"]),
            needs,
            (record, lambdas),
            reads=UsersFiles(lambdas=[str(study.lambda_table)] if study.lambda_table else ()),
        )
        style = file_digest(SHIPPED / "resources" / "profiles.mplstyle"), versions("matplotlib")
        figures = [
            self._add_fixed(
                "draw",
                f"{name}/{figure}",
                (folder, figure),
                paths(figure_files(figure)),
                [scored],
                style,
            )
            for figure in figure_names(len(record.solvers), record.main_strategy)
        ]
        # The convergence plots read only this much of the record, so a new τ or λ keeps them.
        plotted = style, record.solvers, record.instances, record.seeds, record.main_strategy
        pdf, verdicts, pack = paths(["convergence.pdf", "verdicts.csv", "pack.zip"])
        convergence = self._add_fixed(
            "draw_convergence", name, (verdicts, record, pdf), [pdf], [gathered], plotted
        )
        packed = UsersFiles(
            [file for task in challenges for file in task.reads.problems],
            logs=_log_paths(run for own in runs for run in own),
        )
        arguments = folder, problems, runs
        self._add_fixed(
            "pack", name, arguments, [pack], [gathered, scored], instances, reads=packed
        )
        self._shown[name] = [gathered, scored, *figures]
        self.targets[name] = [*self._shown[name], convergence]

    def _add_measurement(self, study: str, table: Path, grid: RunGrid) -> Task:
        """Timings vary, so the table is kept, whatever it holds, until the instances change."""
        fingerprint = digest([list(map(_key, grid.problems))])
        reads = UsersFiles([file for each in grid.problems for file in problem_paths(grid, each)])
        arguments, outputs = (table, grid.problems), (str(table),)
        self._tasks.append(
            Task("measure_lambda", study, arguments, outputs, (), fingerprint, reads=reads)
        )
        return self._tasks[-1]

    def _add_audit(self, audit: Audit) -> None:
        panels = {("scip (the truth)", "nominal"): audit.truth, **audit.panels}
        instances = []
        for problem, runs in zip(audit.grid.problems, self._runs.add(audit.grid, audit.eps_obj)):
            comparisons = [Comparison(k, runs, own, audit.strategies) for k, own in panels.items()]
            instances.append(
                self._add_challenge("audit_instance", "audits", problem, audit.grid, comparisons)
            )
        folder, record = (
            STUDIES / audit.name,
            audit_record(audit, panels, self.config.challenge_time_limit),
        )
        arguments = record, [task.outputs[0] for task in instances], folder
        outputs = [folder / name for name in STUDY_FILES["audit_tables"]]
        task = self._add_fixed("audit_tables", audit.name, arguments, outputs, instances, arguments)
        self.gathers[audit.name], self.targets[audit.name] = task, [task]

    def _add_challenge(
        self, kind: str, folder: str, problem: Problem, grid: RunGrid, comparisons: list[Comparison]
    ) -> Task:
        """The output's path has a fingerprint of all that decides it, so it is never stale."""
        time_limit = self.config.challenge_time_limit
        content = [
            (
                *(each.name, self._settings_digest(each), each.needs_start_value),
                list(map(_run_content, each.runs)),
                # With a gradient, a budget that is left out is not the one that is described.
                *([each.settings.budget(problem)] if problem.gradient_cost else []),
            )
            for each in comparisons
        ]
        published = getattr(problem, "published", None) if kind == "audit_instance" else None
        instance = _judged(problem), published
        code = own_code(solving=True)
        limit = time_limit, isinstance(time_limit, LimitExcludingBlackBox)
        name = f"{slug(problem.name)}-{digest(instance, content, limit, code)}"
        if name in self._challenges:  # Two audits may have an instance in common.
            return self._challenges[name]
        output = f"{RESULTS}/{folder}/{name}.csv"
        spec = ChallengeSpec(problem, comparisons, time_limit, output, self.retry)
        named_runs = [run for each in comparisons for run in each.runs]
        runs, methods = self._runs.tasks_of(named_runs), spec.methods()
        referees = watched_paths(file for method in methods for file in method.files)
        reads = UsersFiles(problem_paths(grid, problem), referees, _log_paths(named_runs))
        task = Task(
            kind, name, (spec,), (output,), runs, cost=solve_cost(problem, methods), reads=reads
        )
        self._tasks.append(task)
        self._challenges[name] = task
        return task

    def _settings_digest(self, comparison: Comparison) -> str:
        """The referees' settings are the same on every instance, so this is worked out once."""
        key = id(comparison.settings), id(comparison.strategies)
        if key not in self._settings_digests:
            content = comparison.settings.describe(), comparison.strategies, comparison.scoring
            self._settings_digests[key] = digest(content)
        return self._settings_digests[key]

    def _add_fixed(
        self,
        kind: str,
        name: str,
        arguments: tuple[object, ...],
        outputs: Iterable[Path],
        needs: Sequence[Task],
        settings: object,
        reads: UsersFiles = NO_FILES,
    ) -> Task:
        """A task whose outputs have fixed names.

        `settings` is all that decides them, besides our code and the outputs of `needs`.
        """
        files = tuple(map(str, outputs))
        fingerprint = digest(settings, own_code(solving=False))
        self._tasks.append(Task(kind, name, arguments, files, needs, fingerprint, reads=reads))
        return self._tasks[-1]


def _log_paths(runs: Iterable[NamedRun]) -> list[str]:
    """The logs and packs that hold those of these runs that were made elsewhere."""
    sources = (run.source for run in runs)
    return [log.file.path for log in sources if isinstance(log, ExternalLog) and log.file]


def _key(problem: Problem) -> tuple[str, str]:
    return problem.name, problem.fingerprint


def _judged(problem: Problem) -> tuple[object, ...]:
    """All of a problem that its verdicts depend on."""
    return *_key(problem), problem.optimum, problem.stated_scale


def _run_content(run: NamedRun) -> tuple[object, ...]:
    """What identifies a run: the path of our own log, or the content of one made elsewhere."""
    source = run.source
    if isinstance(source, ExternalLog):
        content = source.file and source.file.digest, source.budget, source.cut, source.run
        reading = source.layout, source.is_ours, source.selector, source.may_be_missing, run.noise
        return run.solver, run.seed, source.log, content, reading
    return run.solver, run.seed, source.log


def _sharing_referees(studies: Iterable[Study]) -> list[list[Study]]:
    """Studies that share a referee share their challenge tasks, or both could solve one point."""
    groups: list[tuple[set[str], list[Study]]] = []
    for study in studies:
        referees, members = {method.fingerprint for method in study.settings.methods}, [study]
        for shared, earlier in [group for group in groups if group[0] & referees]:
            groups.remove((shared, earlier))
            referees, members = referees | shared, earlier + members
        groups.append((referees, members))
    return [members for _, members in groups]
