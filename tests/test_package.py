"""The package's layers, public names and optional dependencies."""

import ast
import importlib
import inspect
import subprocess
import sys
from collections import defaultdict
from importlib import metadata
from pathlib import Path

import pytest

import skbivlife

SOURCE = Path(skbivlife.__file__).parent
LAYERS = [
    {"data", "datasets"},
    {"distributions"},
    {"fitting"},
    {"estimators"},
    {"nonparametric"},
    {"simulation"},
    {"diagnostics"},
    {"inference"},
    {"plotting", "model_selection", "metrics", "preprocessing"},
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (skbivlife, *(x for x in vars(skbivlife).values() if inspect.ismodule(x)))
    for name in getattr(module, "__all__", ())
    if not inspect.ismodule(getattr(module, name))
}


def layer_of(path):
    return path.relative_to(SOURCE).parts[0]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_point_down_the_layers():
    for path in set(SOURCE.rglob("*.py")) - {SOURCE / "__init__.py"}:
        level = LEVEL.get(layer_of(path), -1)
        for name in imports(path):
            package, _, rest = name.partition(".")
            layer = rest.partition(".")[0]
            if package == "skbivlife" and not layer.startswith("_"):
                assert LEVEL[layer] <= level, f"{path} imports {name}"
            assert package != "sklearn" or path.parent.name != "distributions", path


def test_no_layer_calls_the_underscored_methods_of_another():
    trees = {path: ast.parse(path.read_text(encoding="utf-8")) for path in SOURCE.rglob("*.py")}
    owners = defaultdict(set)
    for path, tree in trees.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef):
                owners[node.name].add(layer_of(path))
    trespasses = [
        f"{path.relative_to(SOURCE)}: {ast.unparse(node)}"
        for path, tree in trees.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and node.attr[0] == "_" and node.attr[1] != "_"
        if ast.unparse(node.value) not in ("self", "super()", "cls")
        if owners[node.attr] and layer_of(path) not in owners[node.attr]
    ]
    assert trespasses == []


def test_every_public_name_has_an_example_and_is_in_the_manual():
    manual = (Path(__file__).parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name, item in PUBLIC.items() if ">>> " not in item.__doc__] == []
    assert [name for name in PUBLIC if f"`{name.rpartition('.')[2]}`" not in manual] == []


def test_the_version_is_the_installed_one():
    assert skbivlife.__version__ == metadata.version("skbivlife")


def test_the_core_needs_no_extra():
    code = """
import sys
sys.modules.update(dict.fromkeys(["pandas", "polars", "matplotlib", "tqdm", "dask"]))
import skbivlife as sk
print(sk.LeeBVWEstimator().fit(*sk.datasets.load_kidney(return_X_y=True)).summary())
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "kendall_tau" in done.stdout


@pytest.mark.parametrize(
    ("module", "extra", "use"),
    [
        ("pandas", "pandas", lambda model, X: model.summary().to_frame()),
        ("tqdm.auto", "progress", lambda model, X: skbivlife.bootstrap_ci(model, X, progress=True)),
        ("matplotlib.pyplot", "plot", lambda model, X: skbivlife.plotting.plot_pairs(model, X)),
    ],
)
def test_a_missing_extra_is_named(module, extra, use, monkeypatch):
    X = skbivlife.distributions.WeinmanDistribution(2, 1).rvs(30, 0)
    model = skbivlife.WeinmanBVE().fit(X)
    importlib.import_module(module)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf"skbivlife\[{extra}\]"):
        use(model, X)
