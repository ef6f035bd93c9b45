"""The rules of docs/architecture.md that the import check cannot see."""

import ast
from collections import defaultdict
from pathlib import Path

import freqsev_gam as fs
from freqsev_gam import _families

SOURCE = Path(fs.__file__).parent


def nodes(*kinds):
    """Each such node of the source, with its package and its place."""
    for path in sorted(SOURCE.rglob("*.py")):
        inside = path.relative_to(SOURCE)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, kinds):
                yield inside.parts[0], f"{inside}:{node.lineno}", node


def is_private(name):
    return name.startswith("_") and not name.endswith("_")


def test_no_package_reads_anothers_private_attributes():
    own = defaultdict(lambda: {"_replace", "_getframe"})  # the standard library's
    for package, _, node in nodes(ast.FunctionDef, ast.Name, ast.Attribute):
        if isinstance(node, ast.FunctionDef):
            own[package].add(node.name)
        elif isinstance(node.ctx, ast.Store):
            own[package].add(node.id if isinstance(node, ast.Name) else node.attr)
    assert not [
        place
        for package, place, node in nodes(ast.Attribute)
        if is_private(node.attr) and node.attr not in own[package]
    ]


def test_no_private_name_is_imported():
    modules = {path.stem for path in SOURCE.rglob("*")}
    assert not [
        place
        for _, place, node in nodes(ast.ImportFrom)
        if any(is_private(name.name) and name.name not in modules for name in node.names)
    ]


def test_only_the_families_ask_which_family_one_is():
    assert not [
        place
        for package, place, node in nodes(ast.Call)
        if package != "_families"
        and ast.unparse(node.func) in ("isinstance", "issubclass")
        and {x.id for x in ast.walk(node.args[1]) if isinstance(x, ast.Name)}
        & (set(_families.__all__) - {"Family"})
    ]


def test_only_the_command_line_changes_the_warning_filters():
    users = {package for package, _, node in nodes(ast.Attribute) if node.attr == "catch_warnings"}
    assert users == {"_cli"}
