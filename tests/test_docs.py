"""The code in the README, the manual and the examples runs."""

import re
import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = sorted((ROOT / "examples").rglob("*.py"))


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_code_runs_and_prints_what_the_page_shows(page, capsys):
    text, namespace = page.read_text(encoding="utf-8"), {}
    for code, shown in re.findall(
        r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", text, re.DOTALL
    ):
        exec(compile(code, str(page), "exec"), namespace)
        printed = capsys.readouterr().out
        assert not shown or printed.split() == shown.split()
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / link).exists(), link


@pytest.mark.filterwarnings("ignore::ResourceWarning")  # Dask's sockets may outlive its cluster
@pytest.mark.parametrize("script", EXAMPLES, ids=lambda path: path.name)
def test_example_runs(script, monkeypatch, capsys, tmp_path):
    source = script.read_text(encoding="utf-8")
    monkeypatch.setattr(sys, "argv", [str(script), *["--quick"] * ("--quick" in source)])
    runpy.run_path(str(script), run_name="__main__")
    assert re.search(r"\d\.?\d", capsys.readouterr().out)
    assert bool(list(tmp_path.glob("*.png"))) == ("savefig" in source)
    assert not re.search(r"skbivlife[\w.]*\._|sk\._", source), "examples use the public API only"
