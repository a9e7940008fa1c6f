"""Logs as programs write them give the verdicts of a clean file, by every way in."""

import gzip
import io
import random
import re
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io

from bilevel_referee import InputError, load_problem, referee_log
from bilevel_referee.logs.frame import read_frame
from bilevel_referee.logs.layout import read_layout
from bilevel_referee.logs.reader import parse_log, read_log
from bilevel_referee.logs.row import Row
from scoring import do
from support import HEADER, LINE, LOG_A, ROOT, command, exact, lower_level, results, table, write

pytestmark = pytest.mark.usefixtures("in_an_empty_folder", "referees_in_process")

WRITTEN = ROOT / "tests" / "data" / "written_logs"
PROBLEM = load_problem(LINE)
# The claims that written_logs/write.sh gives to Octave and R.
X, Y = [[2, 0.5], [1, 1e-3], [0.25, 0.25]], [[-1, 2], [0, 0.125], [0.25, np.nan]]
COUNTS = {"n_ul": [1, 2, 3], "n_ll": [20, 40, 100_000]}
MATRIX = np.c_[X, Y, COUNTS["n_ul"], COUNTS["n_ll"]]
NAMES = ["x1", "x2", "y1", "y2", "n_ul", "n_ll"]


def two_by_two():
    write(Path(), {"two.yaml": {"F": "x1", "f": "y1^2 + y2^2", "x0": [0, 0], "y0": [0, 0]}})
    return load_problem("two.yaml")


def numbers(log):
    return [[*row.x, *row.y, row.n_ul, row.n_ll] for row in log.rows]


def read(text, columns=None, counts="cumulative"):
    return parse_log(text, PROBLEM, "log.csv", read_layout(columns, counts))


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("octave-csvwrite.csv", NAMES),
        ("octave-ascii.txt", "x,y,n_ul,n_ll"),
        ("octave-mat2str.csv", None),
        ("octave-jsonencode.jsonl", None),
        ("r-table.txt", None),
        ("r-table-unquoted.tsv", None),
        ("r-csv2.csv", None),
        ("r-csv.csv.gz", None),
        ("r-matrix.txt", NAMES),
        ("r-matrix.txt", ["-", *NAMES]),
        ("r-jsonlite.jsonl", None),
        ("r-lists.csv", None),
        ("r-fwrite.csv", None),
    ],
)
def test_what_octave_and_r_wrote(name, columns):
    log = read_log(WRITTEN / name, two_by_two(), read_layout(columns, "cumulative"))
    np.testing.assert_array_equal(numbers(log), MATRIX)


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("nomad-history.txt", "x1,F,y1,n_ll"),
        ("nomad-stats.txt", "-,x,F,y,n_ll"),
        ("nomad-stats.txt", "-,-,x1,-,F,y1,n_ll"),
    ],
)
def test_what_nomad_wrote(name, columns):
    with pytest.warns(UserWarning) as caught:
        verdicts = referee_log(WRITTEN / name, PROBLEM, [exact], columns=columns, counts="per-row")
    assert [str(each.message)[:14] for each in caught] == ["it has no n_ul"]
    assert verdicts[["n_ul", "n_ll"]].values.tolist() == [[k, 20 * k] for k in range(1, 7)]
    assert verdicts["x"][0] == (2,)
    assert set(verdicts["verdict"]) == {"upheld", "unclaimed"}


def arrays(kind=np.array):
    return pd.DataFrame({"x": [kind(v) for v in np.array(X)], "y": [kind(v) for v in np.array(Y)]})


@pytest.mark.parametrize(
    ("save", "columns"),
    [
        (lambda file: pd.DataFrame(MATRIX, columns=NAMES).to_csv(file), None),
        (lambda file: pd.DataFrame(MATRIX).to_csv(file, index=False), NAMES),
        (lambda file: pd.DataFrame(MATRIX).to_csv(file), ["-", *NAMES]),
        (lambda file: arrays().assign(**COUNTS).to_csv(file), None),
        (lambda file: arrays(list).assign(**COUNTS).to_csv(file, sep="\t"), None),
        (lambda file: arrays(np.vstack).assign(**COUNTS).to_csv(file, compression="gzip"), None),
        (lambda file: arrays().assign(**COUNTS).to_json(file, orient="records", lines=True), None),
        (lambda file: np.savetxt(file, MATRIX), NAMES),
        (lambda file: np.savetxt(file, MATRIX, header=", ".join(NAMES), footer="end"), None),
        (lambda file: np.savetxt(file, MATRIX, header="a b c d e g", comments=""), NAMES),
    ],
)
def test_what_numpy_and_pandas_write(save, columns):
    save("log")
    log = read_log(Path("log"), two_by_two(), read_layout(columns, "cumulative"))
    np.testing.assert_array_equal(numbers(log), MATRIX)


def test_a_frame_of_arrays_keeps_every_digit_and_is_left_as_it_was():
    y = np.random.default_rng(0).normal(size=1200)
    frame = pd.DataFrame({"x": [[np.float64(1 / 3)]], "y": [y], "n_ul": [1], "n_ll": [9]})
    (verdict,) = referee_log(frame, lower_level("y1", y0=y.tolist()), [], strategy="none").iloc
    assert (verdict["x"], verdict["y"]) == ((1 / 3,), tuple(y))
    assert frame["y"][0] is y


@pytest.mark.parametrize(
    ("frame", "columns"),
    [
        (pd.DataFrame(MATRIX, columns=NAMES).astype(np.float32), None),
        (pd.DataFrame(MATRIX, columns=NAMES).convert_dtypes(), None),
        (pd.DataFrame(MATRIX, columns=NAMES).map(lambda v: str(v).replace(".", ",")), None),
        (pd.DataFrame(MATRIX, columns=NAMES).reindex([0, 7, 1, 2, 8]), None),
        (pd.DataFrame([*MATRIX, ["# end", *[None] * 5]], columns=["# x1", *NAMES[1:]]), None),
        (pd.DataFrame(MATRIX, columns=NAMES).assign(note='a "b\n1,1,1,1,1,1,1'), None),
        (pd.DataFrame([range(6), *MATRIX]), "x,y,n_ul,n_ll"),
        (arrays(np.vstack).assign(**COUNTS), None),
        (arrays(tuple).assign(**COUNTS), "x,y,n_ul,n_ll"),
    ],
)
def test_data_frames(frame, columns):
    log = read_frame(frame, two_by_two(), read_layout(columns, "cumulative"))
    np.testing.assert_array_equal(numbers(log), MATRIX)


def test_an_error_in_a_data_frame_names_the_position():
    frame = pd.DataFrame(MATRIX, columns=NAMES).assign(n_ul=[1, 2.5, 3])
    with pytest.raises(InputError, match=r"frame, row 2 \(position 2\), column n_ul: '2.5' is no"):
        referee_log(frame, two_by_two())


def test_seeded_logs_read_back_in_every_spelling():
    rng, problem = random.Random(0), two_by_two()
    for _ in range(300):
        rows, n_ll = [], 0
        for n_ul in range(1, rng.randint(2, 6)):
            values = [rng.choice([rng.gauss(0, 1), rng.gauss(0, 1e-9), 7.0]) for _ in range(4)]
            rows.append([*values, n_ul, n_ll := n_ll + rng.randint(1, 99)])
        between = rng.choice([",", ", ", ";", "\t", " ", "|"])
        form = rng.choice(["[{}, {}]", '"[{} {}]"', "({},{})", "[{};{}]", "{}" + between + "{}"])
        names = NAMES if form[0] == "{" else ["x", "y", "n_ul", "n_ll"]
        lines = [[form.format(*r[:2]), form.format(*r[2:4]), *map(str, r[4:])] for r in rows]
        named = rng.random() < 0.5
        text = "".join(between.join(line) + "\n" for line in [names] * named + lines)
        layout = read_layout(None if named else names, "cumulative")
        assert numbers(parse_log(text, problem, "log", layout)) == rows, text


def test_the_three_ways_in_give_the_verdicts_of_a_clean_file():
    rows = "ul ll note u v\n1 20 a [2.] [-1.]\n1 20 b [1.] [0.]\n1 20 c [0.25] [0.25]\n"
    Path("log.gz").write_bytes(gzip.compress(rows.encode()))
    columns, expected = "n_ul,n_ll,-,x1,y1", ["1 20 upheld", "2 40 upheld", "3 60 revoked"]

    def seen(verdicts):
        return [f"{row['n_ul']} {row['n_ll']} {row['verdict']}" for row in verdicts]

    options = {"columns": columns.split(","), "counts": "per-row"}
    for log in ("log.gz", pd.read_csv("log.gz", sep=" ", header=None, skiprows=1)):
        assert seen(referee_log(log, PROBLEM, ["cs"], **options).to_dict("records")) == expected
    words = "log.gz", "--problem", LINE, "--referee", "cs", "--counts", "per-row"
    printed = command("referee", *words, "--columns", columns).stdout
    assert seen(table(printed)) == expected
    write(Path(), {"verdicts.csv": printed})
    assert seen(referee_log("verdicts.csv", PROBLEM, ["cs"]).to_dict("records")) == expected
    study = {"instances": [LINE], "studies": {"main": {"strategies": ["complete"]}}}
    do({**study, "solvers": {"A": {"logs": "log.gz", **options}}}, "pack")
    assert seen(results(Path(), "verdicts.csv")) == expected
    Path("results/studies/main/pack.zip").rename("pack.zip")
    do({**study, "solvers": {"A": {"pack": "pack.zip"}}})
    assert seen(results(Path(), "verdicts.csv")) == expected


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        ("1,2,3,4,5\n", "x1,y1,n_ul,n_ll", "line 1: has 5 cells, but `columns` names 4"),
        ("1,2,3\n1,2,3,4\n", "x1,y1,n_ul,n_ll", "line 1: has 3 cells"),
        ("a,b,c,d\ne,f,g,h\n", "x1,y1,n_ul,n_ll", "has no row with numbers"),
        ("1,2,3,4\n", "x1,y1,n_ul,n_lll", "unknown name 'n_lll'.*did you mean 'n_ll'"),
        ("1,2,3,4\n", "x1,y1,-,n_ll", "columns 'x1,y1,-,n_ll': the column n_ul is missing"),
        ("1,2,3,4,5\n", "x1,x2,y1,n_ul,n_ll", "wrong dimension"),
        ('{"a":1,"c":1,"d":2}\n{"a":1,"b":1,"c":2,"d":3}\n', "x,y,n_ul,n_ll", "line 2: has keys"),
    ],
)
def test_names_that_do_not_fit_are_refused(text, columns, message):
    with pytest.raises(InputError, match=message):
        read(text, columns)


@pytest.mark.parametrize(
    ("text", "options", "warning"),
    [
        (LOG_A, {"columns": "y1,x1,n_ul,n_ll"}, "its header has x1 where `columns` has y1"),
        (HEADER + "1,1,1,9\nKilled\n", {}, "line 3 is left out, as text"),
        (LOG_A.replace("0.25,0.25", "3,-1"), {}, "row 3 is the sum of the rows above"),
    ],
)
def test_what_may_be_misread_gets_a_warning(text, options, warning):
    (said,) = read(text, **options).warnings
    assert warning in said


STEPS = "step," + HEADER + "1,2,-1,1,20\n2,1,0,2,40\n"


@pytest.mark.parametrize(
    "text",
    [
        STEPS + "Total,3,-1,3,60\n",
        STEPS + "TOTAL:,,,2,40\nMean,1.5,-0.5,1.5,30\n",
        STEPS + "Total evaluations,0,0,2,40\n",
        STEPS + "Yhteensä,3,-1,2,40\n",
        STEPS + ",3,-1,3,60\n",
        STEPS.replace("\n2,", "\nSubtotal,2,-1,1,20\n2,"),
        HEADER + "2,-1,1,20\n1,0,2,40\nTotal,,3,60\n",
        "x1,y1,n_ul,n_ll,note\n2,-1,1,20,ok\n1,0,2,40,ok\n3,-1,3,60,sum\n",
        '"x1" "y1" "n_ul" "n_ll"\n"1" 2 -1 1 20\n"4" 1 0 2 40\n"Total" 3 -1 3 60\n',
    ],
)
def test_a_line_of_totals_is_no_claim(text):
    log = read(text)
    assert log.rows == [Row((2,), (-1,), 1, 20), Row((1,), (0,), 2, 40)]
    assert "left out, as totals" in log.warnings[0]


def test_totals_with_no_label_and_claims_with_such_a_word():
    assert read(LOG_A + "3.25,-0.75,6,120\n").rows == read(LOG_A).rows
    for words in (["sum"] * 3, ["start", "mean", "sample"], ["1", "2", "final"]):
        lines = zip(["kind", *words], LOG_A.splitlines())
        assert read("".join(f"{word},{line}\n" for word, line in lines)) == read(LOG_A)


def test_a_claim_that_we_logged_is_never_taken_for_totals():
    # It moves on after 1, 2, 3 and 6 evaluations, so the last row adds up the others.
    source = """
def solve(problem, budget, rng):
    for step in range(1, 7):
        problem.lower([step], [-step])
        problem.upper([step], [-step])
        if step not in (4, 5):
            problem.claim([step], [-step])
"""
    write(Path(), {"steps.py": source})
    study = {"instances": [LINE], "studies": {"main": {"strategies": ["none"], "history": "all"}}}

    def claimed(solver):
        do({**study, "solvers": {"A": solver}}, "run_solver", "pack")
        Path("results/studies/main/pack.zip").replace("pack.zip")
        return [int(row["n_ul"]) for row in results(Path(), "verdicts.csv")]

    assert claimed({"algorithm": "steps.py:solve"}) == [1, 2, 3, 6]
    log = Path(results(Path(), "runs.csv")[0]["log"])
    assert [claimed({"pack": "pack.zip"}) for _ in range(2)] == [[1, 2, 3, 6]] * 2
    # In a user's own file such a row is left out, and stays so in a pack.
    assert claimed({"logs": str(log)}) == claimed({"pack": "pack.zip"}) == [1, 2, 3]


def workbook(file):
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (workbook, "an Excel workbook.*read_excel"),
        (lambda file: scipy.io.savemat(file, {"M": MATRIX}), "a MATLAB .mat file.*dlmwrite"),
        ("octave-v7.mat", "a MATLAB .mat file.*dlmwrite"),
        ("octave-v4.mat", "a MATLAB .mat file.*dlmwrite"),
        ("octave-text.mat", "an Octave .mat file.*dlmwrite"),
        ("r.rds", "an R .rds file.*readRDS"),
    ],
)
def test_other_formats_are_named_with_a_way_to_export_them(source, message):
    if callable(source):
        source(content := io.BytesIO())
        Path("log").write_bytes(content.getvalue())
    with pytest.raises(InputError, match=message):
        referee_log("log" if callable(source) else WRITTEN / source, PROBLEM, ["cs"], columns=NAMES)


def test_the_line_that_exports_an_npz_works():
    np.savez("log.npz", ARRAY=MATRIX)
    with pytest.raises(InputError, match=r"a NumPy \.npz archive") as refusal:
        referee_log("log.npz", PROBLEM, ["cs"])
    exec(re.search("In Python: (.*), then", str(refusal.value))[1], {"numpy": np})
    log = read_log(Path("log.csv"), two_by_two(), read_layout(NAMES, "cumulative"))
    np.testing.assert_array_equal(numbers(log), MATRIX)
