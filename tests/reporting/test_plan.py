from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from gaussian import independent_errors

import bayes_windsde as bw
from bayes_windsde.evaluation.joining import follows, joined, obstacle
from bayes_windsde.reporting.plan import plans


@pytest.mark.parametrize(("days", "warmup", "refit"), [(3, 2, 1), (15, 5, 2), (30, 10, 3), (365, 90, 30)])
def test_the_plan_suits_the_historys_length(days, warmup, refit):
    assert plans([independent_errors(days)])[0] == (pd.Timedelta(days=warmup), pd.Timedelta(days=refit))


def test_a_gap_does_not_eat_the_warmup():
    data = independent_errors(200)[np.r_[:2, 172:200]]
    assert data.start[0] + plans([data])[0].warmup == data.start[10]


def test_the_warmup_leaves_a_young_site_days_to_be_tested_on():
    data = independent_errors(90)
    assert plans([data, data[60:]])[0].warmup == pd.Timedelta("10D")
    assert plans([data, data[10:]])[0].warmup == pd.Timedelta("30D")
    assert plans([data, data[80:], data[89:]])[0].warmup == pd.Timedelta("30D")


def test_segments_that_overlap_are_a_day_apart():
    data = independent_errors(365)
    wide = {name: np.tile(getattr(data, name), 2)[:, :49] for name in ("observed", "forecast")}
    assert plans([replace(data, **wide, deadline=data.start - pd.Timedelta("14h"))])[0].warmup == pd.Timedelta("90D")


def test_two_days_are_too_few():
    with pytest.raises(bw.DataError, match="from 15 days on"):
        bw.report(bw.Model(), independent_errors(2))


def test_alternate_days_join_to_the_history_that_they_came_from():
    data = independent_errors(9)
    train, test = data.split()
    for whole in (joined(train, test), joined(data, test), joined(train, data)):
        np.testing.assert_array_equal(whole.observed, data.observed)
        assert whole.start.equals(data.start)
    assert follows(data[5:], data[:5]) and not follows(test, train) and not follows(data[4:], data[:5])


def test_a_later_download_replaces_the_days_that_it_has():
    data = independent_errors(4)
    partial = replace(data, observed=np.where(np.arange(25) < 12, data.observed, np.nan))
    assert np.isfinite(joined(partial, data[2:]).observed).sum(axis=1).tolist() == [12, 12, 25, 25]


def test_what_cannot_be_joined_is_named(example):
    data = independent_errors(4)
    assert "stamps" in obstacle(data, replace(data, start=None))
    assert "zone" in obstacle(data, replace(data, start=data.start.tz_localize("UTC")))
    assert "step" in obstacle(data, replace(data, step=2 * data.step))


def test_a_later_download_that_begins_at_noon_keeps_the_morning():
    data = independent_errors(4)
    morning = (np.arange(2) == 0)[:, None] & (np.arange(25) < 12)
    later = replace(data[2:], **{k: np.where(morning, np.nan, getattr(data, k)[2:]) for k in ("observed", "forecast")})
    whole = joined(data[:3], later)
    np.testing.assert_array_equal([whole.observed, whole.forecast], [data.observed, data.forecast])
