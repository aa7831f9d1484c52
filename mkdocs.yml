site_name: bayes_windsde
site_description: Bayesian bands and scenarios for wind-power forecasts
strict: true
# The site opens from the disk, and loads nothing from the network.
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/hooks.py]
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}

theme:
  name: material
  font: false
  palette: {primary: blue grey, accent: blue}
  features: [navigation.sections, navigation.footer, content.code.copy]

extra_css: [style.css]

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_options: {warn_missing_types: false}
            docstring_section_style: list
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_symbol_type_toc: true
            show_source: false
            show_bases: false
            show_overloads: false
            separate_signature: true
            merge_init_into_class: true
            inherited_members: true
            members_order: source
            filters: ["!^_", "!^(process|describe|label|to_dict|from_dict|predictor|to_tree|from_tree|ensemble|reading)$"]

nav:
  - Home: index.md
  - Start:
      - Installing: install.md
      - From runs to the morning's bands: tutorial.md
      - Which model?: which-model.md
  - How to:
      - Read your files: input.md
      - Set a deadline, and backtest: backtest.md
      - Handle outages, curtailment and solar: ceilings.md
      - Add providers and the weather: providers.md
      - Read the report: report.md
      - Read the diagnostics: diagnostics.md
      - Use scenarios: scenarios.md
      - Model a portfolio: portfolios.md
      - Run it every day: daily.md
      - Build your own PyMC model: pymc.md
  - Notebooks:
      - Tomorrow's bands: repository/notebooks/1_tomorrows_bands.md
      - The paper: repository/notebooks/2_the_paper.md
      - Your own model: repository/notebooks/3_your_own_model.md
      - A portfolio's dispatch: repository/notebooks/4_portfolio_dispatch.md
  - Methods:
      - The latent model: latent.md
      - The paper's SDE: model.md
      - Scores: scores.md
  - Measurements:
      - Results: results.md
      - Performance: performance.md
      - Reproducing the paper: paper.md
  - Look-up:
      - Glossary: glossary.md
      - Python reference: reference.md
      - The command: command.md
      - Saved format: saved-format.md
      - Upgrading: upgrading.md
  - Development:
      - Contributing: repository/CONTRIBUTING.md
      - Architecture: architecture.md
