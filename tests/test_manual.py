"""The built manual documents exactly the public surface, and needs no network."""

import ast
import dataclasses
import html
import inspect
import re
from collections.abc import Mapping
from pathlib import Path

import pytest
from mkdocs.commands.build import build
from mkdocs.config import load_config

import bayes_windsde as bw
from bayes_windsde.portfolio.fit import PortfolioFit

ROOT = Path(__file__).parents[1]
PLUMBING = {"process", "describe", "label", "to_dict", "from_dict", "predictor", "to_tree", "from_tree"}
PLUMBING |= {"ensemble", "reading", "Scores.by_point", "Scores.baseline_by_point", "Scores.observed"}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    build(load_config(str(ROOT / "mkdocs.yml"), site_dir=str(folder), strict=False))
    return folder


def members(thing):
    if inspect.ismodule(thing):
        return set(thing.__all__)
    if not inspect.isclass(thing):
        return set()
    names = set(dir(thing)) - set(dir(Mapping if issubclass(thing, Mapping) else object))
    if issubclass(thing, Exception):
        names -= set(dir(OSError))
    if dataclasses.is_dataclass(thing):
        names |= {field.name for field in dataclasses.fields(thing)}
    for node in ast.walk(ast.parse(inspect.getsource(thing))):
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store) and ast.unparse(node.value) == "self":
            names.add(node.attr)
    return {name for name in names if not name.startswith("_")}


def documented(page):
    """Each entry's name, and the fields that a class's entry lists as its parameters or attributes."""
    names = set()
    for path, text in re.findall(r'<h\d id="bayes_windsde\.([\w.]+)"(.*?)(?=<h\d|\Z)', page, re.S):
        names.add(name := path.removeprefix("portfolio.fit."))
        if "doc-class-name" in text:
            for item in re.findall(r'class="doc-section-item.*?<b>(.*?)</b>', text, re.S):
                names |= {f"{name}.{field}" for field in re.sub(r"<.*?>", "", item).split(", ")}
    return names


def test_the_reference_is_exactly_the_public_surface(site):
    public = {name: getattr(bw, name) for name in bw.__all__} | {"PortfolioFit": PortfolioFit}
    promised = set(public) | {
        f"{name}.{member}"
        for name, thing in public.items()
        for member in members(thing)
        if not {member, f"{name}.{member}"} & PLUMBING
    }
    assert documented((site / "reference.html").read_text("utf-8")) == promised


def test_the_reference_names_what_is_not_promised():
    paragraph = re.search(r"may change in any release:(.*?)\n\n", (ROOT / "docs/reference.md").read_text("utf-8"), re.S)
    assert set(re.findall(r"`(.*?)`", paragraph[1])) == PLUMBING


def test_every_page_loads_only_files_of_the_site(site):
    loading = re.compile(r'<(?:script|img|link)\b[^>]*?\b(?:src|href)="(?!data:)([^"]+)"')
    pages = [page for page in site.rglob("*.html") if page.name != "404.html"]
    loaded = [(page, html.unescape(url)) for page in pages for url in loading.findall(page.read_text("utf-8"))]
    assert loaded
    assert [(page.name, url) for page, url in loaded if not (page.parent / url).is_file()] == []
