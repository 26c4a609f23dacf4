"""Pages read typed records, so that mypy checks every figure that they name."""

import ast
from pathlib import Path

import pytest

import geo_risk

SOURCE = Path(geo_risk.__file__).parent
PAGES = [
    *SOURCE.glob("commands/*/*page.py"),
    *SOURCE.glob("study/page_parts/*.py"),
    *(SOURCE / "report" / name for name in ("appendix.py", "render.py")),
]
LOOK_UPS = {"getattr", "itemgetter", "attrgetter", "vars", "itertuples", "to_dict"}


def is_text(node):
    is_literal = isinstance(node, ast.Constant) and isinstance(node.value, str)
    return is_literal or isinstance(node, ast.JoinedStr)


def looks_up_by_text(node):
    if isinstance(node, ast.Subscript):
        is_read = isinstance(node.ctx, ast.Load) and ast.unparse(node.value) != "Literal"
        return is_read and is_text(node.slice)
    if isinstance(node, ast.Call):
        name = ast.unparse(node.func).rpartition(".")[2]
        return name in LOOK_UPS or (name == "get" and is_text(node.args[0]))
    return False


def lines_where(path, is_found):
    nodes = ast.walk(ast.parse(path.read_text("utf-8")))
    return [f"{path.name}:{node.lineno}: {ast.unparse(node)}" for node in nodes if is_found(node)]


@pytest.mark.parametrize("path", PAGES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_no_page_looks_a_result_up_by_a_string(path):
    assert lines_where(path, looks_up_by_text) == []


def test_no_code_reads_a_figure_back_from_the_summary():
    def reads_summary(node):
        is_read = isinstance(node, ast.Subscript) and isinstance(node.ctx, ast.Load)
        return is_read and ast.unparse(node.value).endswith("summary")

    paths = SOURCE.rglob("*.py")
    assert [line for path in paths for line in lines_where(path, reads_summary)] == []
