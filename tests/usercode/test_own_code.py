"""A table or a figure is made again after an edit to any module of ours that its job imports."""

import ast

from bilevel_referee.files.paths import PACKAGE
from bilevel_referee.usercode import imports


def test_the_quick_search_for_our_imports_finds_all_that_python_parses():
    for file in PACKAGE.rglob("*.py"):
        modules = set()
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.ImportFrom | ast.Import):
                assert not getattr(node, "level", 0), f"{file} has a relative import"
                stem = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                modules |= {stem + alias.name for alias in node.names}
        ours = (m.partition(".")[2] for m in modules if m.startswith("bilevel_referee."))
        expected = {found for name in ours for found in imports.files_of(PACKAGE, name)}
        assert set(imports._own_file(file)[1]) == expected, file
