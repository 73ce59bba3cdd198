"""Sphinx settings. The build runs "Getting started" and the tutorials."""

import os
import re
import shutil
from importlib.metadata import version as installed_version
from pathlib import Path

from sphinx.application import Sphinx

project = "optimaljets"
author = "The optimaljets developers"
copyright = "2026, The optimaljets developers"
release = installed_version(project)

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
]
myst_heading_anchors = 3
autodoc_typehints = "none"
# myst-nb leaves the executed notebooks in jupyter_execute, beside the output folder.
exclude_patterns = ["_build", "jupyter_execute"]
html_theme = "furo"
html_static_path = ["_static"]
html_css_files = ["outputs.css"]
copybutton_selector = "div:not(.output) > div.highlight pre"

nb_execution_mode = "force"
# The cell with sliders is tagged skip-execution: they need a running Python, and their
# messages can make nbclient wait for this whole time.
nb_execution_timeout = 180  # seconds for a cell, which may have to compile
nb_execution_raise_on_error = True
nb_execution_show_tb = True
nb_output_stderr = "warn"  # so that, with -W, a cell's warning fails the build
nb_merge_streams = True
nb_ipywidgets_js = {}  # sliders need a running Python
os.environ.pop("MPLBACKEND", None)  # any backend but Jupyter's would hide the plots

NOTEBOOK_HEADER = "---\nfile_format: mystnb\nkernelspec: {name: python3}\n---\n"


def copy_tutorials(app: Sphinx) -> None:
    """Copy the notebooks from binder/, since Sphinx reads only its own folder."""
    folder = Path(app.srcdir, "tutorials")
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for notebook in Path(app.srcdir).parent.glob("binder/*.ipynb"):
        shutil.copy2(notebook, folder)


def start_as_notebook(_app: Sphinx, name: str, source: list[str]) -> None:
    """Turn the examples of start.md into cells. The file stays plain, for GitHub."""
    if name == "start":
        cells = re.sub("^```python$", "```{code-cell}", source[0], flags=re.MULTILINE)
        source[0] = NOTEBOOK_HEADER + cells


def setup(app: Sphinx) -> None:
    """Register the two steps above."""
    app.connect("builder-inited", copy_tutorials)
    app.connect("source-read", start_as_notebook)
