"""Sphinx settings. The vignettes are turned into notebooks, and run."""

import os
from pathlib import Path

import jupytext

import spfdaelastic

project = "spfdaelastic"
copyright = "2026, the spfdaelastic contributors"
release = spfdaelastic.__version__

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

autodoc_default_options = {"members": True, "inherited-members": "BaseException,tuple"}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
default_role = "code"
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

nb_execution_mode = "force"
nb_execution_raise_on_error = True
nb_execution_timeout = 300
nb_merge_streams = True
os.environ["TQDM_DISABLE"] = "1"

here = Path(__file__).parent
(here / "vignettes").mkdir(exist_ok=True)
for script in sorted((here.parent / "vignettes").glob("*.py")):
    notebook = here / "vignettes" / f"{script.stem}.ipynb"
    if not notebook.exists() or notebook.stat().st_mtime < script.stat().st_mtime:
        content = jupytext.read(script, fmt="py:percent")
        content.metadata["kernelspec"] = {"name": "python3", "display_name": "Python 3"}
        jupytext.write(content, notebook)


def hide_private_signatures(app, what, name, obj, options, signature, returns):
    """Results are made by the package, so their constructors are not part of the API."""
    if what == "class" and signature and ("(_" in signature or ", _" in signature):
        return "", None
    return None


def setup(app):
    app.connect("autodoc-process-signature", hide_private_signatures)
