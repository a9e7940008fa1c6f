from contextlib import nullcontext

import pytest

from bilevel_referee import InputError
from bilevel_referee.pipeline.plan import Tasks
from bilevel_referee.problems.catalogue import set_members
from support import EXAMPLES, LINE, ROOT, command, load_config, run, write

BASE = f"instances: [{LINE}]\nsolvers:\n  cs: {{lower: cs}}\n"


def plan(folder, text):
    (folder / "c.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return Tasks(load_config({}, [folder / "c.yaml"], {}, None)).config


def run_count(grid):
    return len(grid.solvers) * len(grid.problems) * len(grid.seeds)


def test_the_shipped_configurations():
    config = load_config({}, [], {}, ROOT / "config.yaml")
    assert list(config.studies) == ["figure1", "figure2", "figure3"]
    assert {len(study.grid.problems) for study in config.studies.values()} == {72}
    assert len(config.audits["audit"].grid.problems) == 171
    (study,) = load_config({}, [], {}, ROOT / "resources" / "nomad.yaml").studies.values()
    assert [referee.name for referee in study.settings.referees] == ["nomad"] * 3
    studies = load_config({}, [], {}, ROOT / "resources" / "perturbed.yaml").studies
    assert run_count(studies["perturbed"].grid) == 3 * 144 * 3
    studies = load_config({}, [], {}, ROOT / "resources" / "field.yaml").studies
    assert [run_count(study.grid) for study in studies.values()] == [10 * 20, 9 * 6, 9 * 13]


def test_a_number_of_seeds_and_a_studys_own_starts(tmp_path):
    starts = "{count: 2, keep_original: false}"
    text = f"{BASE}seeds: 21\nstudies:\n  a:\n  b: {{seeds: [21], perturbed_starts: {starts}}}\n"
    a, b = (study.grid for study in plan(tmp_path, text).studies.values())
    assert (a.seeds, b.seeds) == (list(range(21)), [21])
    assert [p.name.removeprefix(LINE) for p in a.problems + b.problems] == [
        "",
        "-start1",
        "-start2",
    ]
    with pytest.raises(InputError, match="seeds: must be at least 1"):
        plan(tmp_path, f"{BASE}seeds: 0")


def rules_of(study):
    settings = study.settings
    judging = settings.eps_obj, settings.eps_feas, settings.witness, settings.history
    return settings.referee_names(), *judging, study.reference, study.start_value


def test_a_preset_fills_in_only_the_keys_that_are_left_out(tmp_path):
    studies = "studies: {a: {}, b: {preset: paper}, c: {preset: paper, panel: auto, eps_obj: 1}}\n"
    a, b, c = map(rules_of, plan(tmp_path, BASE + studies).studies.values())
    assert a == (["auto"], None, None, "lower-level", "standing", "known", "nominal")
    paper = 0, "both-levels", "incumbents", "per-seed", "first-kept"
    assert (b, c) == ((["cs", "mads", "mads-quad"], 1e-9, *paper), (["auto"], 1, *paper))
    assert rules_of(plan(tmp_path, BASE + "preset: paper\n").studies["main"]) == b


def test_the_other_defaults(tmp_path):
    (study,) = plan(tmp_path, BASE).studies.values()
    solver = study.grid.solvers[0].source
    problem = study.grid.problems[0]
    assert (solver.limits.upper, solver.upper.name) == (300, "mads")
    assert solver.lower.budget(problem) == 100 * problem.n_y
    assert study.tau == [1e-1, 1e-2, 1e-4]
    assert study.strategies == ["none", "end-point", "reverse", "complete"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_configuration_saved_on_windows(tmp_path, encoding):
    write(tmp_path, {"sub/p.yaml": (EXAMPLES / "toll.yaml").read_text()})
    text = "instances: [sub\\p.yaml]\nsolvers:\n  no: {lower: cs, label: Écart}\n"
    text += "studies:\n  s: {eps_obj: 1e-7}\n"
    study = plan(tmp_path, text.replace("\n", "\r\n").encode(encoding)).studies["s"]
    (solver,) = study.grid.solvers
    assert (solver.name, solver.label, study.settings.eps_obj) == ("no", "Écart", 1e-7)


def test_overrides_and_perturbed_starts():
    given = {"instances": ["Mirrlees1999"], "seeds": ["3"], "perturbed_starts": {"count": "2"}}
    grid = load_config(given, [], given, ROOT / "config.yaml").studies["figure3"].grid
    assert grid.seeds == [3]
    assert [p.name for p in grid.problems] == [
        f"Mirrlees1999{end}" for end in ("", "-start1", "-start2")
    ]


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ("seed: [0]", "line 4, seed: unknown key 'seed'; did you mean 'seeds'"),
        ("studies: {s: {eps_objective: 1}}", "did you mean 'eps_obj'"),
        ("studies: {s: {eps_obj: -1e-9}}", "studies.s.eps_obj: must be at least 0"),
        ("studies: {s: {eps_obj: .nan}}", "NaN"),
        ("studies: {s: {eps_feas: [0, -1]}}", r"eps_feas\[2\]: must be at least 0"),
        ("studies: {s: {eps_feas: [0]}}", "1 entries where 0 are needed"),
        ("studies: {s: {strategies: [endpoint]}}", "did you mean 'end-point'"),
        ("studies: {s: {efforts: [scale]}}", "did you mean 'scaled'"),
        ("panels: {p: {referees: [cs], start: claim}}", "did you mean 'claimed'"),
        ("runs_per_job: 0", "must be at least 1"),
        ("studies: {s: {solvers: [CS]}}", "unknown solver 'CS'; did you mean 'cs'"),
        ("studies: {s: {panel: inner}}", "did you mean 'internal'"),
        ("studies: {s: {instances: [Mirlees1999]}}", "did you mean 'Mirrlees1999'"),
        ("studies: {s: {instances: [paper, Mirrlees1999]}}", "two instances have the name"),
        ("studies: {s: {instances: [SMD10-q1]}}", "q must be from 2"),
        ("studies: {s: {lambda: measured}}", "not a number, 'measure' or a file"),
        ("studies: {s: {lambda: 0, efforts: [scaled-upper]}}", "must be above 0"),
        ("studies: {s: {tau: 0.1}}", "expected a list"),
        ("studies: {../../s: {}}", "cannot start with ."),
        ("studies: {a/b: {}}", "cannot have /"),
        ('studies: {"a{b}": {}}', "cannot have /"),
        ("studies: {a<b>: {}}", "studies.a<b>: .* cannot have a <word>"),
        ("audits: {a<results>: {}}", "audits.a<results>: .* cannot have a <word>"),
        (f"studies: {{a{'-0' * 20}: {{}}}}", "cannot end in 20 repeats"),
        (f"studies: {{{'long' * 15}s: {{}}}}", "1 to 60 characters"),
        ("studies: {\u00e9: {}, e\u0301: {}}", "another study"),
        ("studies: {s: {}, S: {}}", "another study"),
        ("  cs: {lower: mads}", "line 4.*appears twice"),
        ("  b: {lower: mads_quad}", "solvers.b.lower: unknown method.*'mads-quad'"),
        ("  b: {lower: cs, label: cs}", "has the label 'cs' too"),
        ("  b: {lower: cs, logs: b.csv}", "does not go with 'logs'"),
        ("  b: {upper: scip}", "scip needs formulas"),
        ("  b: {logs: '{instance}.csv'}", f"no log at {LINE}.csv"),
        ("  b: {logs: '{instnce}.csv'}", "did you mean 'instance'"),
        ("  b: {command: no-such-program}", "is not found"),
        ("panels: {a: {referees: [cs]}, b: {referees: [mads]}}", "needs a 'panel'"),
        (
            f"panels: {{p: {{referees: [scip]}}}}\n"
            f"studies: {{s: {{instances: [{EXAMPLES}/black_box.py]}}}}",
            "scip needs formulas, but black_box is a black box",
        ),
    ],
)
def test_a_mistake_gets_one_line_with_its_place(tmp_path, extra, message):
    with pytest.raises(InputError, match=rf"c\.yaml.*{message}") as caught:
        plan(tmp_path, BASE + extra)
    assert "\n" not in str(caught.value)


def test_too_many_runs_are_refused_before_any_problem_is_read(tmp_path):
    """The problem's file is missing, so to read it would give another error."""
    text = "instances: [none.yaml, all]\nsolvers: {a: {lower: cs}}\n"
    text += "seeds: 1000\nperturbed_starts: {count: 100}\n"
    instances = (1 + len(set_members("all"))) * 101
    with pytest.raises(InputError, match=f"1 × {instances:,} × 1,000, .* limit is 500,000"):
        plan(tmp_path, text)


@pytest.mark.parametrize(("seeds", "is_refused"), [(5000, False), (5001, True)])
def test_the_limit_on_runs_is_for_all_studies_together(tmp_path, seeds, is_refused):
    text = f"{BASE}perturbed_starts: {{count: 49}}\n"
    text += f"studies: {{a: {{seeds: 5000}}, b: {{seeds: {seeds}}}}}"
    write(tmp_path, {"c.yaml": text})
    refusal = pytest.raises(InputError, match=r"studies\.b: .* 500,050 runs in all")
    with refusal if is_refused else nullcontext():
        load_config({}, [tmp_path / "c.yaml"], {}, None)


def test_odd_names_that_snakemake_can_take_are_accepted(tmp_path):
    names = ["a<b", "a<1>", "τ ≤ 5% [=a], $HOME's *", "a" + "0" * 19]
    config = {"instances": [LINE], "solvers": {"cs": {"lower": "cs"}}, "budget": {"upper": 1}}
    config["studies"] = {name: {"strategies": ["none"]} for name in names}
    run(tmp_path, config, until=[f"{name}/verdicts.csv" for name in names])
    assert {path.name for path in (tmp_path / "results" / "studies").iterdir()} == set(names)


def test_a_bad_log_stops_the_workflow_before_any_job(bench):
    write(bench.folder, {"b.csv": "x1,y1,n_ul,n_ll\n1,0,2,2\n1,0,1,1\n"})
    assert bench.run(status=2) == []
    assert "b.csv, row 2 (line 3): n_ul goes down" in bench.said.splitlines()[-1]
    assert "Traceback" not in bench.said


def test_plain_snakemake_refuses_a_mistake_in_one_line(tmp_path):
    write(tmp_path, {"c.yaml": BASE + "budget: {uper: 3}"})
    words = ["--snakefile", ROOT / "Snakefile", "--configfile", "c.yaml", "--cores", 1]
    said = command(*words, cwd=tmp_path, program="snakemake", status=2).stderr
    assert said.splitlines()[1:] == [
        "error: c.yaml, line 4, budget.uper: unknown key 'uper'; did you mean 'upper'?"
    ]
