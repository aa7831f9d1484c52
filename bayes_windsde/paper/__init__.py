"""The paper: its own estimators, and its tables and figures computed again."""
