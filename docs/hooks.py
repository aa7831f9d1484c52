"""Brings the files outside docs/ into the site, under repository/, so that one link works in both places."""

import json
import re
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[1]
OUTSIDE = ("CONTRIBUTING.md", "notebooks/*.ipynb", "reports/*.html", "reports/paper/*")


def _output(output: dict[str, Any]) -> str:
    data = {kind: "".join(lines) for kind, lines in output.get("data", {}).items()}
    if "image/png" in data:
        return f"![The figure that this cell draws](data:image/png;base64,{data['image/png'].strip()})"
    text = data.get("text/plain") or "".join(output.get("text", ""))
    return f"```text\n{text.rstrip()}\n```"


def _as_markdown(notebook: Path) -> str:
    parts = []
    for cell in json.loads(notebook.read_bytes())["cells"]:
        source = "".join(cell["source"])
        parts.append(f"```python\n{source}\n```" if cell["cell_type"] == "code" else source)
        parts += map(_output, cell.get("outputs", []))
    return "\n\n".join(parts)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for path in (path for pattern in OUTSIDE for path in sorted(ROOT.glob(pattern))):
        uri = f"repository/{path.relative_to(ROOT).as_posix()}".replace(".ipynb", ".md")
        content = _as_markdown(path) if path.suffix == ".ipynb" else path.read_bytes()
        files.append(File.generated(config, uri, content=content, inclusion=InclusionLevel.NOT_IN_NAV))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    if page.file.src_uri.startswith("repository/"):
        markdown = re.sub(r"\]\(((?:\.\./)*)docs/", r"](\1../", markdown)
    else:
        markdown = markdown.replace("](../", "](repository/")
    return markdown.replace(".ipynb)", ".md)")
