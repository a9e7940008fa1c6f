"""The folders and packs that each release wrote are taken over. Work is counted from outside.

tests/data/frozen/freeze.py made them.
"""

import os
import shutil
import zipfile
from collections import Counter
from unittest.mock import patch

import pytest

from costly import CHECKS_OF_A_CHALLENGE, CHECKS_OF_A_JOB
from releases import RELEASES, unpack_frozen
from reports import redrawn
from support import ROOT, command, table, write
from tasks import work

# The top-level line that gives a configuration the rules under which the releases ran it.
EARLIER_RULES = "preset: paper"

# What release 1 stored for these has an earlier revision, as has anything on a black box.
REPLACED_SINCE_1 = {"lower", "referee", "fails", "algorithm", "program"}
BUILTIN_RUNS = "results/runs/mads+mads-*"
CONFIGS = {"formulas": "config.yaml", "boxes": "boxes.yaml"}
TABLES = ["verdicts.csv", "runs.csv", "solved.csv", "lambda.csv"]
# Release 1's scores have been corrected since. The other tables have intervals, which may be.
SCORES = ["curves.csv", "regret.csv", "sensitivity.csv"]

each_release = pytest.mark.parametrize("release", RELEASES)


class Project:
    """A frozen folder. `old` keeps its studies as the release wrote them."""

    def __init__(self, release, folder, rules, **options):
        unpack_frozen(release, folder, **options)
        self.folder, self.studies, self.old = folder, folder / "results/studies", folder / "old"
        shutil.copytree(self.studies, self.old)
        for name in CONFIGS.values():
            write(folder, {name: f"{rules}\n{(folder / name).read_text()}"})
        for path in folder.glob("*.*"):
            os.utime(path)  # A new checkout dates every input later than the results.
        self.paid = set(self._take("calls.txt"))
        self._take("solves.txt")

    def run(self, study, *more, included=False):
        """Make a study's tables. Afterwards `solves` and `calls` count what that took."""
        targets = [f"results/studies/{name}" for name in (f"{study}/solved.csv", *more)]
        words = [*targets, "--cores", 1]
        options = {"cwd": self.folder, "env": os.environ | {"NOTES_FOLDER": str(self.folder)}}
        if included:
            write(self.folder, {"Snakefile": f"include: {str(ROOT / 'Snakefile')!r}"})
            done = command(*words, **options, program="snakemake")
        else:
            done = command("run", CONFIGS[study], *words, **options)
        self.solves, self.calls = self._take("solves.txt"), self._take("calls.txt")
        return done.stderr

    def assert_only_spot_checks(self, most):
        """Each black box was checked, which also shows that its calls are seen."""
        again = Counter(call.split()[0] for call in self.calls.elements() if call in self.paid)
        assert set(again) == {"python", "command"}
        assert max(again.values()) <= most, self.calls

    def work(self, study, config=None):
        """As `run`, without Snakemake. `config` is another text for the study's configuration."""
        own = (self.folder / "config.yaml").read_text()
        with patch.dict(os.environ, NOTES_FOLDER=str(self.folder)):
            work(self.folder, config or (self.folder / CONFIGS[study]).read_text())
        write(self.folder, {"config.yaml": own})
        self.solves, self.calls = self._take("solves.txt"), self._take("calls.txt")

    def stored(self, *patterns):
        """Files of results/. One that is written again gets a new inode, even for equal bytes."""
        paths = (path for pattern in patterns for path in (self.folder / "results").glob(pattern))
        found = {path: (path.read_bytes(), path.stat().st_ino) for path in paths}
        assert found
        return found

    def runs(self):
        return self.stored("runs/**/seed-*.*")

    def responses(self):
        found = self.stored("cache/**/*.records")
        return {path: state for path, state in found.items() if "evaluations" not in path.parts}

    def assert_same(self, study, names, but=()):
        """A table may gain columns, and may word its notes and name its logs in another way."""
        for name in names:
            old, new = table(self.old / study / name), table(self.studies / study / name)
            columns = [c for c in old[0] if c not in ("note", "warnings", "log", *but)]
            old, new = ([{c: row[c] for c in columns} for row in rows] for rows in (old, new))
            assert new == old, name

    def _take(self, name):
        path = self.folder / name
        lines = Counter(path.read_text().splitlines())
        path.write_text("")
        return lines


@each_release
def test_no_run_and_no_solve_is_repeated_and_the_tables_stay(tmp_path, release):
    project = Project(release, tmp_path, EARLIER_RULES)
    runs, responses = project.runs(), project.responses()
    measured = project.stored("measured/*.csv")
    # Under `include:`, Snakemake also compares each job with what it recorded for the release.
    said = project.run("formulas", included=release == 2)
    assert project.stored("measured/*.csv") == measured
    if release == 1:
        assert set(project.solves) == REPLACED_SINCE_1
        assert runs.items() < project.runs().items()
        assert responses.items() < project.responses().items()
        assert len(list(tmp_path.glob(BUILTIN_RUNS))) == 1
    else:
        assert not project.solves
        assert (project.runs(), project.responses()) == (runs, responses)
    assert "ArithmeticError" in said
    project.assert_same("formulas", TABLES if release == 1 else TABLES + SCORES)

    # The stored solves alone give the nested solvers' runs again.
    responses = project.responses()
    shutil.rmtree(tmp_path / "results" / "runs")
    project.work("formulas")
    assert set(project.solves) == {"fails", "algorithm", "program"}
    assert project.responses() == responses
    project.assert_same("formulas", TABLES)

    if release > 1:
        # SCIP's solves are filed under the library that gives Ipopt, and Python 3.14 has another.
        project.run("formulas", "audit/audit.csv")
        assert not project.solves
        project.assert_same("audit", ["audit.csv"], but=["seconds"])


@each_release
def test_a_costly_black_box_is_not_paid_again(tmp_path, release):
    project = Project(release, tmp_path, EARLIER_RULES)
    runs, responses = project.runs(), project.responses()
    project.run("boxes")
    project.assert_same("boxes", TABLES)
    if release == 1:
        assert responses.items() < project.responses().items()  # It solves again, beside these.
        return
    assert (project.runs(), project.responses()) == (runs, responses)
    if release == 2:
        # It stored solves and no evaluations, so the start and the log's rows are paid again.
        logs = (tmp_path / run["log"] for run in table(project.old / "boxes" / "runs.csv"))
        rows = {(2.3, 1), *((float(r["x1"]), float(r["y1"])) for log in logs for r in table(log))}
        points = {tuple(map(float, call.split()[2:])) for call in project.calls}
        assert rows & points
        assert len(points - rows) <= CHECKS_OF_A_JOB
        assert max(project.calls.values()) <= 1 + CHECKS_OF_A_CHALLENGE
        return
    # As it starts, the workflow checks as many values as a job does.
    project.assert_only_spot_checks(CHECKS_OF_A_JOB + CHECKS_OF_A_CHALLENGE)
    assert set(project.calls) <= project.paid

    # The stored evaluations alone give the runs and the referees' solves again.
    for name in ("runs", "challenges"):
        shutil.rmtree(tmp_path / "results" / name)
    for path in responses:
        path.unlink()
    project.work("boxes")
    project.assert_only_spot_checks(CHECKS_OF_A_JOB + CHECKS_OF_A_CHALLENGE)
    assert set(project.calls) <= project.paid
    project.assert_same("boxes", TABLES)


@each_release
def test_todays_rules_repeat_no_run_and_no_paid_evaluation(tmp_path, release):
    """Other rules may need other solves of the referees', at new points."""
    project = Project(release, tmp_path, rules="")
    runs = project.runs()
    project.work("formulas")
    if release == 1:
        assert set(project.solves) == REPLACED_SINCE_1
        assert len(list(tmp_path.glob(BUILTIN_RUNS))) == 1
        return
    assert set(project.solves) <= {"referee"}
    if release == 3:
        brief = "panels: {brief: {referees: [{method: auto, lower_per_variable: 30}]}}\n"
        project.work("boxes", brief + (tmp_path / "boxes.yaml").read_text())
        project.assert_only_spot_checks(CHECKS_OF_A_JOB + CHECKS_OF_A_CHALLENGE)
    assert project.runs() == runs


@each_release
def test_a_pack_redraws_and_its_solvers_enter_a_study(tmp_path, release):
    project = Project(release, tmp_path, EARLIER_RULES, any_numpy=True)
    shutil.rmtree(tmp_path / "results")
    with zipfile.ZipFile(project.old / "formulas" / "pack.zip") as pack:
        assert (tmp_path / "theirs.csv").read_bytes() in map(pack.read, pack.namelist())
    for study in CONFIGS:
        printed = redrawn(project.old / study / "pack.zip", tmp_path / study)
        count = len(table(project.old / study / "verdicts.csv"))
        assert f"{count} {'on black boxes' if study == 'boxes' else 'verdicts agree'}" in printed
        assert ("Its scores may differ" in printed) == (release == 1)
        assert (tmp_path / study / "convergence.pdf").exists()

    # A black box has had a new revision since release 1, so its instances are other ones.
    for study in ["formulas"] if release == 1 else CONFIGS:
        config = CONFIGS[study]
        names = dict.fromkeys(run["solver"] for run in table(project.old / study / "runs.csv"))
        solvers = "".join(f"  {name}: {{pack: old/{study}/pack.zip}}\n" for name in names)
        before, _, rest = (tmp_path / config).read_text().partition("solvers:\n")
        after = rest.partition("\n\n")[2].replace("measure", f"old/{study}/lambda.csv")
        project.work(study, f"{before}solvers:\n{solvers}{after}".partition("audits:")[0])
        assert set(project.solves) <= {"referee"}
        project.assert_same(
            study, TABLES, but=["counted_by", "effort_marks", "time_limit", "failure"]
        )


def test_a_program_with_runs_of_release_3_is_due_after_an_edit_to_a_file_that_it_names(tmp_path):
    """It names solves.txt, which here stands for its data."""
    project = Project(3, tmp_path, EARLIER_RULES)
    runs = project.runs()
    command("run", "config.yaml", "results/studies/formulas/runs.csv", cwd=tmp_path)
    assert project.runs() == runs
    write(tmp_path, {"solves.txt": "edited\n"})
    project.work("formulas")
    assert set(project.solves) == {"edited", "program"}
