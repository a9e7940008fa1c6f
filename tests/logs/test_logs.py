import gzip
import math
import random
import struct

import pandas as pd
import pytest

from bilevel_referee import InputError, load_problem, referee_log
from bilevel_referee.logs import reader
from bilevel_referee.logs.our_logs import parse_our_log, read_our_log
from bilevel_referee.logs.row import Row
from bilevel_referee.logs.writer import LogWriter, log_text
from support import HEADER, LINE, LOG_A, exact

PROBLEM = load_problem(LINE)
CLEAN = HEADER + "1.5,-0.25,1,20\n0.125,2,2,1200\n"
ROWS = [Row((1.5,), (-0.25,), 1, 20), Row((0.125,), (2.0,), 2, 1200)]


def read(tmp_path, content, problem=PROBLEM):
    (tmp_path / "log.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return reader.read_log(tmp_path / "log.csv", problem)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").replace(".", ","),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.rstrip(),
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        ("Résultats, 5 € l'unité\n" + CLEAN).encode("cp1252"),
        '# columns: x1, y1, n_ul, n_ll\nA "title\n2026-01-01\n\n' + CLEAN + ",,,\n# end\n",
        "# " + CLEAN,
        CLEAN.replace("20\n", "20\n\n" + HEADER),
        "   X1     Y1  N_UL  N_LL\n-----  -----\n  1.5  -0.25     1    20\n0.125  2  2  1200\n",
        ',n_ll,note,y[1],n_ul,x_1\n0,20.0,"a, b",-0.25,1.0,1.5D+00\n1,1.2e3,,2,2,1.25d-01\n',
        '"x1" "y1" "n_ul" "n_ll"\n"1" 1.5 -0.25 1 20\n"2" 0.125 2 2 1200\n',
        'x,y,n_ul,n_ll\n1.5,−0.25,1,20\n0.125,2,2,"1,200"\n',
        'x,y,n_ul,n_ll\n"[1.5]",[-0.25],1,20\narray([0.125]),Float64[2.0],2,1200\n',
        CLEAN.replace("x1,y1", "xu1,xl1"),
        CLEAN.replace("x1,y1", "x_u,x_l"),
        CLEAN.replace("x1,y1", "x₁,y₁"),
        "x1,y1,n_ul,n_ll,xl,xu\n1.5,-0.25,1,20,-9,9\n0.125,2,2,1200,-9,9\n",
        "# x1, y1, n_ul, n_ll\n1.5e0 -2.5e-1 1e0 2e1\n1.25e-1 2e0 2e0 1.2e3\nDone in 3.2 s\n",
        '"x1" "y1" "n_ul" "n_ll"\n"4" 1.5 -0.25 1 20\n"9" 0.125 2 2 1200\n',
        "```csv\n" + CLEAN + "```\n",
        f"solver,{HEADER}a,1.5,-0.25,1,20\nsolver,{HEADER}a,0.125,2,2,1200\n",
        '{"solver": "a title"}\n' + CLEAN,
        '{"by": "me"}\n{"x": [1.5], "y": -0.25, "n_ul": 1, "n_ll": 20}\n\n'
        '{"n_ll": 1.2e3, "x": [0.125], "y": [2], "n_ul": 2, "note": {"a": null}}\nDone\n',
        '[{"x1": 1.5, "y1": -0.25, "n_ul": 1, "n_ll": 20},\n'
        ' {"x1": 0.125, "y1": 2, "n_ul": 2, "n_ll": 1200}]',
        'x1,y1,"a\nnote",n_ul,n_ll\n1.5,-0.25,"a\n\n# b",1,20\n0.125,2,,2,1200\n',
        gzip.compress(CLEAN.encode("utf-16"), mtime=0),
        'x[0],y[0],n_ul,n_ll\n"1,5","-0,25",1,"20,0"\n"0,125",2,2,1.200\n',
    ],
    ids=repr,
)
def test_logs_as_people_save_them(tmp_path, content):
    assert read(tmp_path, content).rows == ROWS


def test_most_solves_may_fail_as_pandas_writes_that(tmp_path):
    rows = read(tmp_path, HEADER + "1,,1,9\n2,,2,19\n3,1,3,29\n").rows
    assert [math.isnan(row.y[0]) for row in rows] == [True, True, False]


def test_failed_evaluations_and_wide_exponents(tmp_path):
    rows = read(tmp_path, HEADER + "Inf,NaN,1,1\n-Infinity,nan(ind),2,2\n0.1-100,NA,3,3\n").rows
    assert [row.x[0] for row in rows] == [math.inf, -math.inf, 1e-101]
    assert all(math.isnan(row.y[0]) for row in rows)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "has no header"),
        ("1,2,3,4\n", "has no header"),
        ("x1,y1,n_ul\n1,2,3\n", "line 1: the column n_ll is missing.*found: x1, y1, n_ul$"),
        ("x1,y1,UL_evals,nfev\n1,2,3,4\n", "n_ul is missing.*--columns.*y1, UL_evals, nfev$"),
        ("a,b,c,d\n1,2,3,4\n", "has no header.*found: a, b, c, d$"),
        ("u1,y1,n_ul,n_ll\n1,2,3,4\n", "the column x or x1 is missing"),
        ("x,y,n_ul,n_ll\n[1 2],[3],1,9\n", "column x: wrong dimension: it has 2 entries"),
        ("x,y,n_ul,n_ll\n[1 ... 2],[3],1,9\n", "with ... for some entries"),
        ("x,y,n_ul,n_ll\n[1],[3\n 4],1,9\n", "does not end on its line"),
        ("n_ul,n_ll,x,y\n1,9,[1],[3.2", "bracket is not closed"),
        (HEADER + "1,1,1,9\nSecond run\n2,2,2,19\n", "line 3: is text between the rows"),
        (HEADER + "no feasible point\n", "line 2: has text where"),
        (HEADER + "1,1,1,9\n2,2,2,19\n1,1,1,9\n", "does another run begin here"),
        ("run," + HEADER + "a,1,1,2,9\na,1,1,3,9\nb,2,2,1,9\n", "its column run has a, b"),
        ('{"x": 1, "y": 1, "n_ul": 1, "n_ll": 9}\n{"x": 1, "y"', "line 2.*is cut short"),
        ('{"x": 1, "x": 2, "y": 1, "n_ul": 1, "n_ll": 9}\n', "has a key twice"),
        ('{"x": [1], "y": [1], "nfev": 9}\n', "n_ul is missing.*found: x, y, nfev$"),
        ('{"x": [1, 2], "y": [1, 2], "n_ul": [1, 2], "n_ll": [5, 9]}', "one JSON object"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "gzip file that is cut short"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-8] + bytes(8), "damaged gzip file"),
        ("x1,x2,y1,n_ul,n_ll\n", "wrong dimension.*has x1, x2"),
        ("x1,X_1,y1,n_ul,n_ll\n", "x1 appears twice"),
        (CLEAN + "1,1,3,7\n", r"row 3 \(line 4\): n_ll goes down from 1200 to 7"),
        (HEADER + "1,,1,9\n2,,2,19\n", "2 of 2 rows have an empty cell"),
        (HEADER + "1,1,1,9\n,2,2,19\n,3,3,29\n", "2 of 3 rows have an empty cell"),
        (CLEAN + "1,1,3,12", "last row cut short"),
        (CLEAN + "1,0.", "row 3.*is cut short"),
        (CLEAN + "1,5,1,3,2000\n", "row 3.*has 5 cells"),
        (CLEAN + "1,one,3,2000\n", "row 3.*column y1: 'one' is not a number"),
        (CLEAN + "1,(1.5),3,2000\n", "a spreadsheet writes a negative number so"),
        (CLEAN + "1,sqrt(2),3,2000\n", "not a number"),
        (CLEAN + "1,[sqrt(2)],3,2000\n", "not a number"),
        ("x1,y1,n_ul,n_ll,note\n1,1,1,1,(a,2,2,2,2,b\n", "row 1.*has 10 cells"),
        (CLEAN + "1_0,1,3,2000\n", "not a number"),
        (CLEAN + "#NUM!,1,3,2000\n", "row 3.*not a number"),
        (CLEAN + "1,1,,2000\n", "column n_ul: is empty"),
        (CLEAN + "1,1,3.5,2000\n", "whole number"),
        (HEADER + "1,1,-1,2\n", "whole number"),
        ("x1;y1;n_ul;n_ll\n1,5;1;1;1\n1.234;1;2;2\n", "row 2.*decimal mark"),
        ("x1\ty1\tn_ul\tn_ll\n1,234\t1\t1\t1\n", "ambiguous"),
        ('x1,y1,n_ul,n_ll,note\n1,1,1,1,"a\n2,2,2,2,b\n', "quote that is not closed"),
        ('x1\ty1\tn_ul\tn_ll\tnote\n1\t1\t1\t1\t"a\n2\t2\t2\t2\t\n', "quote that is not"),
        (b"\x7fELF\0\0\0\x08\0\x08", "binary data"),
    ],
    ids=repr,
)
def test_bad_logs_name_the_file_the_row_and_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=f"log.csv.*{message}"):
        read(tmp_path, content)


def test_a_log_past_the_limits_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(reader.MAX_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit"):
        reader.read_log(tmp_path / "huge.csv", PROBLEM)
    with pytest.raises(InputError, match="unpacked, is larger than the limit"):
        read(tmp_path, gzip.compress(b" " * 10**6) * (reader.MAX_BYTES // 10**6 + 1))
    with pytest.raises(InputError, match="more lines than the limit"):
        read(tmp_path, HEADER + "\n" * reader.MAX_LINES)


def test_floats_round_trip_to_the_bit(tmp_path):
    rng = random.Random(0)
    floats = [v for v in struct.unpack("900d", rng.randbytes(7200)) if v == v] + [-0.0, 5e-324]
    rows = [Row((v,), (1.234,), i, 1000 * i, (-v,)) for i, v in enumerate(floats)]
    write = LogWriter(tmp_path / "log.csv", PROBLEM)
    for row in rows:
        write(row)
    assert repr(reader.read_log(tmp_path / "log.csv", PROBLEM).rows) == repr(rows)
    assert repr(read_our_log(tmp_path / "log.csv", PROBLEM).rows) == repr(rows)


def test_our_own_log_keeps_every_optional_column():
    rows = [
        Row((1.0,), (math.nan,), 1, 5, stated_f=0.5, F_seen=math.nan),
        Row((2.0,), (-math.inf,), 2, 9, start=(3.0,), stated_F=4.0, answer=True, F_seen=4.25),
    ]
    text = log_text(rows, PROBLEM)
    assert repr(parse_our_log(text.encode(), PROBLEM, "log").rows) == repr(rows)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "line 1.*cut short"),
        (CLEAN[:-2], "line 3.*cut short"),
        ("A title\n" + CLEAN, "line 1.*not the columns"),
        (CLEAN.replace("y1", "y1,y2"), "line 1.*not the columns"),
        (CLEAN.replace("n_ll", "n_ll,start2"), "line 1.*not the columns"),
        (CLEAN + "\n", "line 4.*a number is missing"),
        (CLEAN + "1,,3,2000\n", "line 4.*a number is missing"),
        (CLEAN + "1,1,3,2000,5\n", "line 4.*a number is missing"),
        (CLEAN + "\0\0\0,1,3,2000\n", "line 4.*no number"),
        (CLEAN + "1,1,3,20\n", "line 4.*a count goes down"),
    ],
    ids=repr,
)
def test_our_own_log_is_never_read_by_a_guess(text, message):
    with pytest.raises(InputError, match=f"log, {message}"):
        parse_our_log(text.encode(), PROBLEM, "log")


def honest_log(digits=None):
    x = pd.Series([1 / 3 + k / 7 for k in range(12, 0, -1)])
    log = pd.DataFrame({"x1": x, "y1": 1 - x, "n_ul": range(12), "n_ll": range(12)})
    log["F"], log["f"] = x**2 + (1 - x) ** 2, 0.0
    return log if digits is None else log.round(digits)


@pytest.mark.filterwarnings("error")
def test_sound_logs_get_no_warning(tmp_path):
    (tmp_path / "a.csv").write_text(LOG_A)
    assert len(referee_log(tmp_path / "a.csv", PROBLEM, [exact])) == 3
    assert referee_log(honest_log(), PROBLEM, [exact])["kept"].any()
    assert referee_log(honest_log(4), PROBLEM, [exact], eps_obj=1e-3)["kept"].any()
