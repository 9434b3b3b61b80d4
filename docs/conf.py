"""Sphinx's settings for the manual, and the two pages that are made from the code."""

import inspect
import subprocess
import sys

from docutils import nodes
from latex2mathml.converter import convert
from pygments.lexers.special import TextLexer
from sphinx.util.docutils import SphinxDirective

import aggswap
from aggswap.cli import JOBS

project = "aggswap"
release = aggswap.__version__
copyright = "The aggswap contributors"

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_copybutton"]
exclude_patterns = ["**/.ipynb_checkpoints"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # the tests run the notebooks, and check the output that is stored in them
smartquotes = False
autodoc_typehints = "none"
autodoc_member_order = "bysource"
add_module_names = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"aggswap {release}"
html_math_renderer = "mathml"  # browsers typeset it themselves, so the site needs no network
html_static_path = ["style"]
html_css_files = ["manual.css"]
html_copy_source = False
copybutton_selector = "div:not(.highlight-output, .output) > div.highlight pre"


class Commands(SphinxDirective):
    """The help of every command, under its job."""

    def run(self):
        lines = []
        for job, commands in JOBS.items():
            lines.append(f"## {job}")
            for name in (command.__name__ for command in commands):
                text = subprocess.check_output([sys.executable, "-m", "aggswap", name, "--help"], encoding="utf-8")
                lines += [f"### {name}", "```text", text.rstrip(), "```"]
        return self.parse_text_to_nodes("\n".join(lines), allow_section_headings=True)


class Reference(SphinxDirective):
    """Every public name, from its docstring."""

    def run(self):
        groups = {title: [] for title in ("Functions", "Trades and policies", "Contracts", "Markets", "Results")}
        for name in sorted(set(aggswap.__all__) - {"theory"}):
            member = getattr(aggswap, name)
            groups[_group_of(member)].append(_entry(f"aggswap.{name}", member))
        theory = aggswap.theory
        groups["Theory"] = [_entry(f"aggswap.theory.{name}", getattr(theory, name)) for name in theory.__all__]
        lines = [line for title, entries in groups.items() for line in (f"## {title}", *entries)]
        return self.parse_text_to_nodes("\n".join(lines), allow_section_headings=True)


def _group_of(member):
    if inspect.isfunction(member):
        return "Functions"
    if issubclass(member, aggswap.Termsheet):
        return "Contracts"
    if issubclass(member, aggswap.Result | Exception):
        return "Results"
    return "Trades and policies" if member in (aggswap.Trade, aggswap.HedgePolicy) else "Markets"


def _entry(name, member):
    """Results and contracts are shown without their long constructors."""
    if inspect.isfunction(member):
        body = f".. autofunction:: {name}"
    elif member in (aggswap.Trade, aggswap.HedgePolicy, aggswap.Result):
        body = f".. autoclass:: {name}()\n   :members: {', '.join(_MEMBERS[member.__name__])}"
    elif issubclass(member, aggswap.Termsheet | aggswap.Result):
        body = f".. autoclass:: {name}()"
    else:
        body = f".. autoclass:: {name}"
    return f"```{{eval-rst}}\n{body}\n```"


_MEMBERS = {
    "Trade": ["read", "write", "with_fixings", "with_fills", "fixings", "fills", "positions", "unwinds"],
    "HedgePolicy": list(aggswap.HedgePolicy.__dataclass_fields__),
    "Result": ["to_dict", "to_frame", "summary", "plot", "to_html"],
}


def _inline_math(translator, node):
    translator.body.append(convert(node.astext()))
    raise nodes.SkipNode


def _display_math(translator, node):
    translator.body.append(f'<div class="math">{convert(node.astext(), display="block")}</div>')
    raise nodes.SkipNode


def setup(app):
    for model in (aggswap.BlackScholes, aggswap.Heston, aggswap.Bates):
        model.model_rebuild()  # it has no signature until it is first used
    app.add_lexer("output", TextLexer)
    app.add_directive("commands", Commands)
    app.add_directive("reference", Reference)
    app.add_html_math_renderer("mathml", (_inline_math, None), (_display_math, None))
