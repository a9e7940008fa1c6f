"""A file gives the text that was typed, in the encodings that Windows and spreadsheets write."""

from contextlib import suppress
from pathlib import Path

import pytest

from bilevel_referee import InputError
from bilevel_referee.files.document import read_document
from bilevel_referee.files.text import decode

WORDS = [
    "a",
    "ε",
    "é",
    "Écart",
    "5 € l’unité",
    "1\xa0234",
    "tol ≤ ε₁",
    "Поиск",
    "搜索",
    "表|",
    "👩‍🔧",
]
# What stands before such a word and after it.
FILES = [
    ("# encoding: cp1252\nsolvers:\n  A: {label: ", "}\n"),
    ("", "\nx1,y1,n_ul,n_ll\n1.5,-0.25,1,20\n"),
    ("x1|y1|n_ul|note|n_ll\n" + "1,5|2|1|a|20\n" * 400 + "1|2|3|", "|25\n"),
]


def saved(encoding):
    for word in WORDS:
        for before, after in FILES:
            with suppress(UnicodeEncodeError):
                data = (before + word + after).replace("\n", "\r\n").encode(encoding)
                yield before, word, after, decode(data, Path("file"))[0]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_unicode_and_the_western_code_page_keep_every_sign(encoding):
    for before, word, after, text in saved(encoding):
        assert text == before + word + after


@pytest.mark.parametrize("encoding", ["cp1250", "cp1251", "cp850", "cp932", "gbk", "mac-roman"])
def test_any_other_code_page_keeps_the_numbers_and_what_is_between_them(encoding):
    for before, _, after, text in saved(encoding):
        assert text.startswith(before)
        assert text.endswith(after)


def test_a_comment_in_japanese_does_not_spoil_a_document(tmp_path):
    (tmp_path / "p.yaml").write_text("# 下位の目的、制約…\nf: y1\n", "cp932")
    assert read_document(tmp_path / "p.yaml").data == {"f": "y1"}


def test_utf_16_that_is_cut_within_a_sign_is_refused():
    with pytest.raises(InputError, match=r"log, line 1: .* cut short"):
        decode("x1,y1\n1,25".encode("utf-16")[:-1], Path("log"))
