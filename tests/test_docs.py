"""The code in the README, the manual and the examples runs, and prints what the pages show."""

import re
import runpy
import shutil
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = sorted((ROOT / "examples").rglob("*.py"))
BLOCK = re.compile(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", re.DOTALL)
DECIMAL = re.compile(r"-?\d+\.(\d+)(?:e([-+]\d+))?")


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples" / "data", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


def assert_same_output(printed, shown):
    """The words are equal. A decimal's last digit may be rounded the other way."""
    assert DECIMAL.sub("#", printed).split() == DECIMAL.sub("#", shown).split(), printed
    for ours, theirs in zip(DECIMAL.finditer(printed), DECIMAL.finditer(shown), strict=True):
        last_digit = 10.0 ** (int(theirs[2] or 0) - len(theirs[1]))
        assert float(ours[0]) == pytest.approx(float(theirs[0]), abs=1.5 * last_digit), printed


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_code_runs_and_prints_what_the_page_shows(page, capsys):
    namespace = {}
    for code, shown in BLOCK.findall(page.read_text(encoding="utf-8")):
        exec(compile(code, str(page), "exec"), namespace)
        assert_same_output(capsys.readouterr().out, shown)


def test_links_lead_to_files_and_every_image_is_shown():
    targets = {
        (page.parent / link).resolve()
        for page in PAGES
        for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    }
    assert [target for target in targets if not target.exists()] == []
    assert set((ROOT / "docs" / "images").resolve().glob("*.png")) <= targets


@pytest.mark.filterwarnings("ignore::ResourceWarning")  # Dask's sockets may outlive its cluster
@pytest.mark.parametrize("script", EXAMPLES, ids=lambda path: path.name)
def test_example_runs(script, monkeypatch, capsys, tmp_path):
    source = script.read_text(encoding="utf-8")
    monkeypatch.setattr(sys, "argv", [str(script), *["--quick"] * ("--quick" in source)])
    runpy.run_path(str(script), run_name="__main__")
    assert re.search(r"\d\.?\d", capsys.readouterr().out)
    assert bool(list(tmp_path.glob("*.png"))) == ("savefig" in source)
    assert not re.search(r"skbivlife[\w.]*\._|sk\._", source), "examples use the public API only"
