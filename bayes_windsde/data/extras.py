"""The columns beside the forecast and the measurements: further inputs, the availability and the curtailment flag.

They are taken out of the tables first, so that no search for the forecast meets them.
"""

import re
from dataclasses import replace

from bayes_windsde.data.account import Log
from bayes_windsde.data.assembly.outage_tables import END, is_column
from bayes_windsde.data.files.table import lacking
from bayes_windsde.data.grids import Input
from bayes_windsde.data.options import Options, several
from bayes_windsde.data.parsing import columns
from bayes_windsde.data.parsing.records import Records, parse_records
from bayes_windsde.data.parsing.roles import assign
from bayes_windsde.data.parsing.selection import Selection, exactly
from bayes_windsde.data.parsing.site_columns import PLACE
from bayes_windsde.data.text import option, quote, words
from bayes_windsde.errors import DataError

type Extras[T] = dict[Input | str, list[T]]
"""By input, or under "available" and "curtailed"."""


def _wanted(options: Options, wholes: list[Selection]) -> dict[Input | str, object]:
    wanted: dict[Input | str, object] = {}
    for kind in ("other_forecasts", "weather", "direction"):
        wanted |= {Input(kind, str(name)): name for name in getattr(options, kind)}
    wanted |= {Input("provider_quantiles", repr(p)): name for p, name in options.provider_quantiles.items()}
    if is_column(options.available, [whole.table for whole in wholes]):
        wanted["available"] = options.available
    return wanted | ({} if options.curtailed is None else {"curtailed": options.curtailed})


def _parts(wholes: list[Selection], name: object, keyword: str) -> list[Selection]:
    """Wherever the column is. A table that has the very name goes before those with one like it."""
    exact = [whole for whole in wholes if whole.table.find(name, loosely=False) is not None]
    parts = []
    for whole in exact or wholes:
        try:
            parts += assign([replace(whole, roles={})], {keyword: name}, False, Log())
        except DataError as error:
            if str(error) != str(lacking([whole.table], name, keyword)):
                raise
    return parts


def extras(wholes: list[Selection], options: Options, predicting: bool, log: Log, site: str = "") -> Extras[Records]:
    """Each is parsed as a forecast is, with its issue times. For bands, one that is absent is no error."""
    found: Extras[Records] = {}
    for key, name in _wanted(options, wholes).items():
        keyword = key if isinstance(key, str) else key.kind
        if isinstance(name, str) and PLACE in name and site:
            name = name.replace(PLACE, site)
        parts = _parts(wholes, name, keyword)
        if not parts and (not predicting or key == "available"):
            raise lacking([whole.table for whole in wholes], name, keyword)
        if not parts and key == "curtailed":
            log.add("warning", 1, f"There is no column {quote(name)}, so no measurement counts as curtailed.")
        role, like = ("exclude", "observed") if key == "curtailed" else ("forecast", "forecast")
        own = [replace(part, roles={role: part.roles[keyword]}, edge=options.stamps.get(like)) for part in parts]
        aside = Log(log.source, dict(log.settled))
        for part in own:
            _check_table(part, key, options, log)
        found[key] = [parse_records(exactly(part, options.where, aside), options, aside) for part in own]
        log.notes += [note for note in aside.notes if note.kind != "info"]
    return found


def _check_table(part: Selection, key: Input | str, options: Options, log: Log) -> None:
    table, (column,) = part.table, part.roles.values()
    others = [name for name in part.values() if name != column]

    def holds(role: str) -> bool:
        names = [name for name in several(getattr(options, role)) if isinstance(name, str)]
        return any(table.find(name, False) for name in names) if names else bool(columns.named_like(others, role))

    if key == "curtailed":
        ends = [
            name
            for name, held in columns.kinds(table).items()
            if held in ("stamp", "date") and re.search(END, words(name))
        ]
        if ends and not others and table.frame[column].nunique() == 1:
            raise DataError(
                f"{table.name} seems to list periods, each up to its {quote(ends[0])}. Give {option('curtailed')} a "
                "row for each time, as the measurements have."
            )
    elif part.issued is None and holds("observed") and not holds("forecast"):
        log.add(
            "warning",
            1,
            f"{quote(column)} stands beside the measurements, without issue times, and is taken to be known a day "
            "ahead. If it was only recorded afterwards, a backtest is too good. Give forecasts and plans, with the "
            "times at which they were issued.",
        )


def without_extras(wholes: list[Selection], options: Options) -> list[Selection]:
    """The tables in which the forecast, the measurements and the capacity are to be found."""
    if not (wanted := _wanted(options, wholes)):
        return wholes
    named = [name for role in (options.forecast, options.observed, options.capacity) for name in several(role) if name]
    left = [_without(whole, wholes, wanted, named) for whole in wholes]

    def has(whole: Selection, role: str) -> bool:
        given = [name for name in several(getattr(options, role)) if isinstance(name, str)]
        if given:
            return any(_parts([whole], name, "column") for name in given)
        return bool(columns.named_like(whole.values(), role))

    touched = [own.table is not whole.table for own, whole in zip(left, wholes, strict=True)]
    found = any(has(whole, "forecast") for whole in left if len(whole.table.frame))
    kept = [
        whole
        for whole, used in zip(left, touched, strict=True)
        if not used
        or (
            len(whole.table.frame)
            and whole.values()
            and (not found or any(has(whole, role) for role in ("forecast", "observed", "capacity")))
        )
    ]
    return kept or wholes


def _without(whole: Selection, wholes: list[Selection], wanted: dict[Input | str, object], named: list) -> Selection:
    frame, spared = (
        whole.table.frame,
        {whole.table.find(name, loosely=False) for name in named if isinstance(name, str)},
    )
    for key, name in wanted.items():
        keyword = key if isinstance(key, str) else key.kind
        if isinstance(name, str) and PLACE in name:
            pattern = re.escape(name).replace(re.escape(PLACE), ".+")
            if matches := [column for column in frame.columns if re.fullmatch(pattern, column)]:
                frame = frame.drop(columns=matches)
            continue
        for part in _parts(wholes, name, keyword):
            if part.table.files is not whole.table.files:
                continue
            if len(part.table.frame) < len(whole.table.frame):
                frame = frame.drop(index=part.table.frame.index, errors="ignore")
            elif part.roles[keyword] not in spared:
                frame = frame.drop(columns=part.roles[keyword], errors="ignore")
    return whole if frame is whole.table.frame else replace(whole, table=replace(whole.table, frame=frame))
