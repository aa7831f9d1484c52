"""The files of one delivery, and its columns in the ledger."""

import io
from pathlib import Path

import numpy as np
import pandas as pd

from bayes_windsde.data.grids import instants, lead_days, nanoseconds
from bayes_windsde.data.text import quote
from bayes_windsde.delivery.ledger import QUANTILES, in_utc
from bayes_windsde.errors import DataError
from bayes_windsde.fleet.job import failure
from bayes_windsde.fleet.order import Order
from bayes_windsde.predict import outputs, tables
from bayes_windsde.predict.export import to_csv
from bayes_windsde.predict.outputs import AnyScenarios


def bands(result: AnyScenarios, order: Order) -> dict[str, object]:
    """A value for each time. `header` and `line` are the text of the file."""
    scenarios = outputs.whole(result)
    data, asked = scenarios.data, {name: round(prob, 12) for name, prob in (order.columns | QUANTILES).items()}
    labels = {prob: label for label, prob in tables.quantile_columns(sorted(set(asked.values()))).items()}
    table = scenarios.quantiles(list(labels))
    table = table[~table.index.duplicated(keep="last")].sort_index(kind="stable")
    values = {name: table[labels[prob]].to_numpy() for name, prob in asked.items()}

    beside = table[[name for name in ("lead_day", "forecast", "ceiling") if name in table]]
    to_csv(beside.assign(**{name: values[name] for name in order.columns}), text := io.StringIO(), lineterminator="\n")
    header, *lines = text.getvalue().splitlines()

    times, rows = pd.DatetimeIndex(table.index), table["segment"].to_numpy()
    at = rows, (nanoseconds(times) - instants(data)[rows, 0]) // data.step.value
    return {name: values[name] for name in QUANTILES} | {
        "header": header,
        "line": lines,
        "time": in_utc(times),
        "issued": None if data.issued is None else in_utc(pd.DatetimeIndex(data.issued[at])),
        "lead_day": lead_days(data)[at].astype(float),
        "capacity": tables.scale(data)[at],
        "forecast": table["forecast"].to_numpy(),
    }


def content(rows: pd.DataFrame) -> bytes:
    """The file of bands, from its rows in the ledger."""
    return "\n".join([rows["header"].iloc[0], *rows["line"], ""]).encode()


def _costs(given: object, zone: object) -> object:
    """Costs by time, from "FILE:COLUMN". The file's first column holds the times."""
    if not isinstance(given, str):
        return given
    file, _, column = given.rpartition(":")
    try:
        table = pd.read_parquet(file) if file.lower().endswith(".parquet") else pd.read_csv(file)
        stamps = table.index if isinstance(table.index, pd.DatetimeIndex) else table.iloc[:, 0]
        zoned = pd.Timestamp(np.asarray(stamps, object)[0]).tz is not None
        times = pd.DatetimeIndex(pd.to_datetime(stamps, format="ISO8601", utc=zoned))
        return pd.Series(table[column].to_numpy(float), times if zoned else times.tz_localize(zone, ambiguous="infer"))
    except (OSError, ValueError, KeyError, IndexError) as error:
        raise DataError(
            f"The costs {quote(column)} cannot be read from {file} ({error}). Give a CSV or Parquet file with that "
            "column, and with times such as 2024-05-02 13:00 in its first."
        ) from None


def extras(result: AnyScenarios, order: Order, file: Path) -> list[str]:
    """Write the scenarios and the bids beside `file`, and return what went wrong: the bands go out regardless."""

    def scenarios() -> None:
        kept = result if order.scenarios == order.paths else result.reduce(order.scenarios)
        kept.save(file.with_suffix(".scenarios.csv"))

    def bids() -> None:
        whole = outputs.whole(result)
        assert whole.data.start is not None
        costs = {key: _costs(value, whole.data.start.tz) for key, value in order.bid.items()}
        outputs.write_csv(whole.bid(**costs).to_frame(), file.with_suffix(".bids.csv"))  # type: ignore[arg-type]

    faults = []
    for make in [scenarios] * bool(order.scenarios) + [bids] * bool(order.bid):
        try:
            make()
        except Exception as error:
            faults.append(f"The {make.__name__} could not be made. {failure(error).error}")
    return faults


def extras_beside(file: Path) -> list[bytes]:
    return [path.read_bytes() for path in sorted(file.parent.glob(f"{file.stem}.*.csv"))]
