"""Imports follow the flow in docs/architecture.md."""

import ast
from functools import cache

import pytest
from helpers import ROOT

BASE = {"arrays", "errors", "files", "kinds", "limits"}
MAY_IMPORT = {
    "files": set(),
    "readers": {"spec"},
    "spec": {"readers"},
    "factors": {"spec"},
    "models": set(),
    "designs": {"spec", "factors"},
    "surrogates": {"spec", "factors"},
    "estimators": {"factors", "designs", "surrogates"},
    "diagnostics": {"factors", "designs", "estimators"},
    "exact": {"spec", "factors"},
    "outputs": {"spec"},
    "simulator": {"outputs", "readers", "spec", "factors"},
    "study": {"outputs", "spec", "factors", "designs", "simulator"},
    "existing": {"outputs", "spec", "study"},
    "workflows": {
        "existing",
        "outputs",
        "readers",
        "spec",
        "factors",
        "designs",
        "surrogates",
        "estimators",
        "diagnostics",
        "exact",
        "simulator",
        "study",
    },
    "report": {
        "outputs",
        "spec",
        "factors",
        "designs",
        "surrogates",
        "estimators",
        "study",
        "workflows",
    },
}


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports(package):
    nodes = [
        node
        for path in (ROOT / "sobolrep" / package).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
    ]
    modules = [node.module.split(".") for node in nodes if isinstance(node, ast.ImportFrom)]
    modules += [
        alias.name.split(".")
        for node in nodes
        if isinstance(node, ast.Import)
        for alias in node.names
    ]
    assert {name[1] for name in modules if name[0] == "sobolrep" and name[1:]} <= MAY_IMPORT[
        package
    ] | BASE | {package}
    assert package == "report" or not {name[0] for name in modules} & {"click", "rich"}


def test_no_two_modules_import_each_other():
    imports = {name: set(_imported_by(tree)) for name, tree in _modules().items()}
    assert "sobolrep.estimators.formulas" in imports["sobolrep.estimators.registry"]
    mutual = [(a, b) for a in imports for b in imports[a] if a in imports.get(b, ())]
    assert not mutual


@cache
def _modules():
    paths = (ROOT / "sobolrep").rglob("*.py")
    return {_module_name(path): ast.parse(path.read_bytes()) for path in paths}


def _module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


def _imported_by(tree):
    """Also inside functions, and for type checking."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                submodule = f"{node.module}.{alias.name}"
                yield submodule if submodule in _modules() else node.module
