"""Common slips get a message that says what to do."""

from pathlib import Path

import pytest

from bilevel_referee import InputError, load_problem, run_solver
from support import LINE, LINE_FILE, load_config, lower_level, write

pytestmark = pytest.mark.usefixtures("in_an_empty_folder")


def test_a_wish_to_maximise_is_told_to_negate():
    python = "x0 = y0 = [1]\nsense = 'max'\nF = f = lambda x, y: y[0]\n"
    write(Path(), {"most.yaml": LINE_FILE + "sense: max\n", "most.py": python})
    with pytest.raises(InputError, match=r"line 5, sense: .* negate"):
        load_problem("most.yaml")
    with pytest.raises(InputError, match=r"sense: .* negate"):
        load_problem("most.py")


@pytest.mark.parametrize(
    ("label", "encoding"), [("Поиск", "cp1251"), ("搜索", "gbk"), ("Поиск", "utf-8")]
)
def test_a_configuration_in_a_code_page_gets_a_warning(label, encoding, capsys):
    text = f"instances: [{LINE}]\nsolvers:\n  A: {{label: {label}}}\n"
    Path("config.yaml").write_text(text, encoding)
    load_config({}, [Path("config.yaml")], {}, None)
    warned = "config.yaml, line 3: is not UTF-8, and is read as"
    assert (warned in capsys.readouterr().err) == (encoding != "utf-8")


def test_run_solver_takes_eps_feas():
    problem = lower_level("y1", ["-y1"], y0=[1])
    assert run_solver(problem, lower="cs", budget_upper=1, eps_feas=0.25)["y1"][0] == -0.25
    with pytest.raises(InputError, match="eps_feas has 2 entries"):
        run_solver(problem, eps_feas=[0, 0])
