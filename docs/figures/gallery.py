"""Run the code of the README and the manual, and save the figures that it draws.

    python docs/figures/gallery.py [PAGE ...]

A block's figure goes to the image that stands right below the block, or below its output. So a
page always shows what its own code draws.
"""

import contextlib
import io
import re
import sys
from pathlib import Path

import matplotlib.pyplot as plt
from PIL import Image

ROOT = Path(__file__).resolve().parents[2]
BLOCK = re.compile(
    r"```python\n(?P<code>.*?)```\n"
    r"(?:\n```text\n.*?```\n)?"
    r"(?:\n!\[[^\]]*\]\((?P<image>[^)]+)\))?",
    re.DOTALL,
)


def save(figure, path):
    """Save a figure with a palette of colours, which takes a third of the space."""
    figure.savefig(path, dpi=100)
    Image.open(path).convert("RGB").quantize(256).save(path, optimize=True)


def draw(page):
    namespace = {}
    for block in BLOCK.finditer(page.read_text(encoding="utf-8")):
        with (
            contextlib.chdir(ROOT / "examples" / "data"),
            contextlib.redirect_stdout(io.StringIO()),
        ):
            exec(block["code"], namespace)
        if block["image"] and plt.get_fignums():
            save(plt.gcf(), page.parent / block["image"])
        plt.close("all")


if __name__ == "__main__":
    pages = [Path(name).resolve() for name in sys.argv[1:]]
    for page in pages or [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]:
        draw(page)
