"""What a manifest means, and what is refused before any work."""

import pytest

import bayes_windsde as bw
from bayes_windsde.fleet import fit_many
from bayes_windsde.fleet.manifest import sites_of

SITE = '[sites.a]\nsource = "a.csv"\n'


def test_toml_csv_and_mapping_say_the_same(tmp_path, monkeypatch):
    (tmp_path / "m.toml").write_text("""
        [defaults]
        calibrated = true
        draws = 200
        priors = {theta0 = "Gamma(4, 2)"}
        [sites.007]
        source = ["a.csv", "b*.csv"]
        priors.alpha = "Beta(1, 9)"
        [sites."Río 2"]
        source = "c.csv"
        calibrated = false
        epsilon = 0.05
        tz = "UTC"
    """)
    (tmp_path / "m.csv").write_text(
        "\ufeffname;source;calibrated;draws;epsilon;tz;priors\n"
        "007;['a.csv', 'b*.csv'];TRUE;200;;;{theta0 = 'Gamma(4, 2)', alpha = 'Beta(1, 9)'}\n;;;;;;\n"
        "Río 2;c.csv;;200;0.05;UTC;{theta0 = 'Gamma(4, 2)'}\n"
    )
    first, second = sites = sites_of(tmp_path / "m.toml")
    assert first.model == bw.Model.calibrated(priors=bw.Priors(theta0="Gamma(4, 2)", alpha="Beta(1, 9)"))
    assert second.model == bw.Model(epsilon=0.05, priors=bw.Priors(theta0="Gamma(4, 2)"))
    assert first.source == [str(tmp_path / "a.csv"), str(tmp_path / "b*.csv")]
    assert sites_of(tmp_path / "m.csv") == sites
    monkeypatch.chdir(tmp_path)
    own = {"source": "c.csv", "draws": 200, "epsilon": 0.05, "tz": "UTC", "priors": second.model.priors}
    assert sites_of({"sites": {"Río 2": own}}) == [second]


@pytest.mark.parametrize(
    ("suffix", "text", "message"),
    [
        ("toml", SITE + "capasity = 5", 'site "a": There is no key "capasity". Did you mean capacity'),
        ("toml", "[defaults]\nseed = 1\n" + SITE, "defaults: .* Did you mean random_seed"),
        ("toml", "draws = 100\n" + SITE, r"under \[defaults\]"),
        ("toml", '[[sites]]\nname = "a"', "table by name"),
        ("toml", '[sites]\na = "a.csv"', "Expected a table"),
        ("toml", SITE + SITE, "twice.*line 3"),
        ("toml", SITE + SITE.replace(".a]", ".A]"), "would share one file"),
        ("toml", "", "lists no site"),
        ("toml", "[sites.a]\ncapacity = 5", "needs a source"),
        ("toml", SITE + 'calibrated = "no"', "calibrated must be true or false"),
        ("toml", SITE + "draws = 2.5", "draws must be a whole number"),
        ("toml", SITE + "target_accept = 95", "between 0 and 1"),
        ("toml", SITE + 'likelihood = "normal"', "no model with"),
        ("toml", SITE + 'priors.theta = "Gamma(4, 2)"', "Did you mean theta0"),
        ("toml", SITE + 'tz = "Dublin"', "Europe/Dublin"),
        ("toml", SITE + 'forecast = ["x", "y"]', "each provider a site"),
        ("toml", SITE + "quantiles = [10, 90]", "between 0 and 1"),
        ("toml", SITE + "quantiles = [0.1]\nlevels = [0.9]", "Leave one of them out"),
        ("toml", SITE + "refit = 30", "with its unit"),
        ("toml", SITE + "scenarios = 9000", "Give more paths"),
        ("toml", SITE + "bid = {surplus = 4}", "two costs"),
        ("toml", SITE + "bid = {surplus = 4, shortfall = -1}", "zero or more"),
        ("toml", SITE + 'deadline = "noon"', "not a time of day"),
        ("toml", SITE + '[portfolios.p]\nsites = ["a", "b"]', 'portfolio "p": Joint paths need the latent'),
        ("toml", SITE + '[portfolios.p]\nsites = ["b"]', 'no site "b"'),
        ("toml", SITE + '[portfolios.A]\nsites = ["a"]', "would share one file"),
        ("csv", "", "column name"),
        ("csv", "name,source,colour\na,a.csv,", 'no key "colour"'),
        ("csv", "name,source\na,a.csv\na,b.csv", "would share one file"),
        ("csv", "name,source\na,a.csv,5", "Row 2: It has 3 cells"),
        ("csv", "name,source,draws\na,a.csv,many", 'draws cannot be "many"'),
        ("csv", "name,source\nRío,a.csv", "not UTF-8"),
    ],
)
def test_a_bad_manifest_is_refused_before_any_work(tmp_path, suffix, text, message):
    (manifest := tmp_path / f"m.{suffix}").write_text(text, encoding="latin-1")
    with pytest.raises(bw.WindSDEError, match=message):
        fit_many(manifest, tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("name", ["../up", "a/b", "a\\b", "", ".hidden", "a.", "=1+1", "a\n", "NUL", "x" * 300, 7])
def test_a_name_must_be_a_safe_file_name(tmp_path, example, name):
    with pytest.raises(bw.DataError, match="cannot name a site's file"):
        fit_many({"sites": {name: example}}, tmp_path)


def test_segments_ignore_shared_reading_keys_but_refuse_their_own(example):
    assert sites_of({"defaults": {"capacity": 5}, "sites": {"मुप्पंदल": example}})[0].source is example
    with pytest.raises(bw.DataError, match="capacity is for reading files"):
        sites_of({"sites": {"a": {"source": example, "capacity": 5}}})


def test_bad_arguments(tmp_path, example):
    manifest = {"sites": {"a": example}}
    with pytest.raises(bw.DataError, match="no such file"):
        fit_many(tmp_path / "absent.toml", tmp_path)
    with pytest.raises(bw.DataError, match="a file or a mapping"):
        fit_many([example], tmp_path)
    with pytest.raises(bw.ModelError, match="workers must be"):
        fit_many(manifest, tmp_path, workers=0)
    (mine := tmp_path / "summary.csv").write_text("name,source\n")
    with pytest.raises(bw.StorageError, match="Give another folder"):
        fit_many(manifest, mine)
    with pytest.raises(bw.StorageError, match="would be replaced"):
        fit_many(manifest, tmp_path)
    assert mine.read_text() == "name,source\n"


def test_the_newer_keywords_of_read_are_keys(tmp_path):
    (tmp_path / "m.toml").write_text(
        SITE + 'deadline = 10:00:00\navailable = "service.csv:MW"\ncurtailed = "flag"\nsolar = true\n'
        'weather = ["speed"]\nprovider_quantiles = {0.05 = "low", 0.9 = "high"}'
    )
    reading = sites_of(tmp_path / "m.toml")[0].reading
    assert (reading["available"], reading["curtailed"]) == (f"{tmp_path / 'service.csv'}:MW", "flag")
    assert reading["provider_quantiles"] == {"0.05": "low", "0.9": "high"}
