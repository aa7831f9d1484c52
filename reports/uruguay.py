"""Makes reports/uruguay.html, and the README's picture."""

from pathlib import Path

import bayes_windsde as bw

ROOT = Path(__file__).parents[1]

halves = {f"Provider {name}": bw.datasets.uruguay(name) for name in "ABC"}
fits = {name: bw.LatentModel().sample(train, random_seed=1) for name, (train, _) in halves.items()}
tests = {name: test for name, (_, test) in halves.items()}
bw.report(fits, tests, ROOT / "reports/uruguay.html", random_seed=1)

scenarios = fits["Provider A"].predict(tests["Provider A"], random_seed=1, history=fits["Provider A"].data)
bw.plot_bands(scenarios, [-3, -2]).savefig(ROOT / "docs/bands.png", dpi=90)
