"""Fails if a file of the package imports another file's private name. Ruff checks attributes, but not this."""

import ast
import sys
from pathlib import Path

faults = [
    f"{path}:{node.lineno}: {alias.name} is private to {node.module}"
    for path in sorted(Path("bayes_windsde").rglob("*.py"))
    for node in ast.walk(ast.parse(path.read_text()))
    if isinstance(node, ast.ImportFrom)
    for alias in node.names
    if alias.name.startswith("_")
    and not alias.name.startswith("__")
    and not Path(*(node.module or "").split("."), f"{alias.name}.py").is_file()
]
sys.exit("\n".join(faults) or None)
