"""A TOML file, a CSV file or a mapping becomes checked sites and portfolios."""

import csv
import io
import re
import tomllib
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from bayes_windsde._files import PathLike
from bayes_windsde.data.text import printable, quote
from bayes_windsde.errors import DataError, WindSDEError
from bayes_windsde.fleet.order import ORDER_KEYS, Order
from bayes_windsde.fleet.site import KEYS, Site, check_keys
from bayes_windsde.processes.latent.model import LatentModel

type Manifest = PathLike | Mapping[str, Any]
type _Entries = list[tuple[Any, Any]]

_DEVICES = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d) *(\..*)?")
_TRUTHS = ("split", "calibrated", "initial", "recalibrate", "day_types", "solar", "forecast_derated")
_NUMBERS = ("epsilon", "draws", "tune", "chains", "target_accept", "random_seed", "paths", "scenarios")


class Group(NamedTuple):
    """A portfolio: sites of the same manifest, whose total is delivered too."""

    name: str
    sites: list[Site]
    order: Order


class Contents(NamedTuple):
    sites: list[Site]
    portfolios: list[Group]


@contextmanager
def _within(place: str) -> Iterator[None]:
    try:
        yield
    except WindSDEError as error:
        raise type(error)(f"{place}: {error}") from None


def sites_of(manifest: Manifest) -> list[Site]:
    return contents_of(manifest).sites


def contents_of(manifest: Manifest) -> Contents:
    """Raise for any fault that shows without reading a site's data."""
    if isinstance(manifest, Mapping):
        label, folder = "The manifest", Path.cwd()
        with _within(label):
            defaults, entries, groups = _tables(manifest)
    else:
        try:
            path = Path(manifest).expanduser()
        except TypeError:
            example = '{"sites": {"north": {"source": "north.csv"}}}'
            raise DataError(f"A manifest is a file or a mapping, {example}, not {type(manifest).__name__}.") from None
        label, folder = printable(path), path.absolute().parent
        with _within(label):
            defaults, entries, groups = _file(path)
    with _within(f"{label}, defaults"):
        check_keys(defaults)
    with _within(label):
        if not entries:
            raise DataError("It lists no site. Add a table [sites.NAME] with a source, or a row to a CSV file.")
        _check_names([name for name, _ in entries + groups])
    sites, portfolios = {}, []
    for name, own in entries:
        with _within(f"{label}, site {quote(name)}"):
            sites[name] = Site.of(name, own, defaults, folder)
    for name, own in groups:
        with _within(f"{label}, portfolio {quote(name)}"):
            check_keys(own, ("sites", *ORDER_KEYS, "random_seed"))
            given = {key: value for key, value in {**defaults, **own}.items() if value is not None}
            portfolios.append(Group(name, _members(own.get("sites"), sites), Order.of(own, given, folder)))
    return Contents(list(sites.values()), portfolios)


def _members(names: object, sites: Mapping[str, Site]) -> list[Site]:
    if not isinstance(names, list | tuple) or not names or len(set(map(str, names))) < len(names):
        raise DataError('It needs the names of its sites, each once, as in sites = ["north", "south"].')
    for name in map(str, names):
        if name not in sites:
            raise DataError(f"There is no site {quote(name)}. Give it a table [sites.NAME] of its own.")
        if not isinstance(sites[name].model, LatentModel):
            raise DataError(f'Joint paths need the latent model. Give the site {quote(name)} model = "latent".')
    return [sites[str(name)] for name in names]


def _file(path: Path) -> tuple[Any, _Entries, _Entries]:
    if not path.is_file():
        raise DataError("There is no such file. Check the name and the working folder.")
    try:
        text = path.read_text(encoding="utf-8-sig")
        return ({}, _rows(text), []) if path.suffix.lower() in (".csv", ".tsv") else _tables(tomllib.loads(text))
    except OSError as error:
        raise DataError(f"It cannot be opened: {error.strerror}. Check the file's permissions.") from None
    except UnicodeDecodeError:
        raise DataError("It is not UTF-8 text. Save the manifest as TOML or CSV, in UTF-8.") from None
    except (tomllib.TOMLDecodeError, csv.Error) as error:
        raise DataError(f"It cannot be parsed: {error}. Correct that place; a manifest is TOML, or a .csv.") from None


def _tables(tables: Mapping[str, Any]) -> tuple[Any, _Entries, _Entries]:
    layout = "Put shared keys under [defaults], each site under [sites.NAME], and totals under [portfolios.NAME]."
    if unknown := [key for key in tables if key not in ("defaults", "sites", "portfolios")]:
        raise DataError(f"There is no key {quote(unknown[0])} at the top. {layout}")
    for key in ("sites", "portfolios"):
        if not isinstance(named := tables.get(key, {}), Mapping):
            raise DataError(f"{key} must be a table by name, not {type(named).__name__}. {layout}")
    return tables.get("defaults", {}), list(tables.get("sites", {}).items()), list(tables.get("portfolios", {}).items())


def _rows(text: str) -> _Entries:
    delimiter = max(",;\t", key=text.lstrip().partition("\n")[0].count)
    cells = ([cell.strip() for cell in row] for row in csv.reader(io.StringIO(text), delimiter=delimiter))
    (_, header), *rows = [(number, row) for number, row in enumerate(cells, 1) if any(row)] or [(1, [])]
    if "name" not in header or len(set(header)) < len(header):
        raise DataError("The header must have the column name, and no column twice. Start it with name,source.")
    check_keys(dict.fromkeys(header), ("name", *KEYS))
    entries = []
    for number, row in rows:
        with _within(f"Row {number}"):
            if len(row) != len(header):
                raise DataError(f"It has {len(row)} cells for {len(header)} columns. Quote cells that hold a comma.")
            own = {key: _cell(key, cell) for key, cell in zip(header, row, strict=True) if cell}
        entries.append((own.pop("name", ""), own))
    return entries


def _cell(key: str, text: str) -> object:
    """Numbers, truth values, lists and tables are written as in TOML. All else is text, as on the command line."""
    plain = key in _TRUTHS or key in _NUMBERS
    if not plain and (key == "name" or text[0] + text[-1] not in ("[]", "{}")):
        return text
    try:
        return tomllib.loads(f"value = {text.lower() if plain else text}")["value"]
    except tomllib.TOMLDecodeError:
        example = "true" if key in _TRUTHS else "100 or 0.9" if plain else '["a", "b"] or {a = "b"}'
        raise DataError(f"{key} cannot be {quote(text)}. Write it as in TOML, such as {example}.") from None


def _check_names(names: list[str]) -> None:
    """Names become file names, which must be distinct and allowed on every system."""
    seen: dict[str, str] = {}
    for name in names:
        text = unicodedata.normalize("NFC", name) if isinstance(name, str) else ""
        # Marks are letters' vowels in many scripts, but no word characters to `re`.
        letters = "".join(c for c in text if not unicodedata.category(c).startswith("M"))
        if not re.fullmatch(r"\w([\w. -]*\w)?", letters) or len(text.encode()) > 200 or _DEVICES.fullmatch(text):
            raise DataError(
                f"{quote(name)} cannot name a site's file. Use up to 200 bytes of text: letters, digits and _, with "
                "-, . or spaces between them, and no Windows device name such as CON."
            )
        if (folded := text.casefold()) in seen:
            raise DataError(f"The sites {quote(seen[folded])} and {quote(name)} would share one file. Rename one.")
        seen[folded] = name
