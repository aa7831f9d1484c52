"""The twelve series that the benchmarks judge bands on."""

import warnings
from functools import partial

from common import DATA

import bayes_windsde as bw

warnings.simplefilter("ignore", bw.WindSDEWarning)


def elia(part, forecast="dayahead11hforecast"):
    columns = {"observed": "measured", "forecast": forecast, "capacity": "monitoredcapacity"}
    return bw.read(DATA / "operators/elia/WindForecast_2025.zip", where={"offshoreonshore": part}, **columns)


def site(file, name):
    return bw.read(DATA / f"sites/{file}.parquet", where={"site": name})


SERIES = {
    "Uruguay A": partial(bw.read, DATA / "uruguay/uruguay_2019.csv", forecast="forecast_a"),
    "EirGrid": partial(bw.read, DATA / "operators/eirgrid_2020/windActual*.csv", capacity=5500, tz="Europe/Dublin"),
    "Elia onshore": partial(elia, "Onshore"),
    "Elia offshore": partial(elia, "Offshore"),
    "50Hertz onshore": partial(site, "50hertz", "onshore"),
    "50Hertz offshore": partial(site, "50hertz", "offshore"),
    "DK2 offshore": partial(site, "dk2_offshore", "dk2_offshore"),
    "CAISO": partial(site, "caiso", "caiso"),
    "Farm 1": partial(site, "farms", "farm1"),
    "Farm 2": partial(site, "farms", "farm2"),
    "Farm 5": partial(site, "farms", "farm5"),
    "Plant 317": partial(site, "plant", "plant317"),
}
