"""`python -m bayes_windsde` is the `bayes-windsde` command."""

from bayes_windsde.cli import main

if __name__ == "__main__":
    main()
