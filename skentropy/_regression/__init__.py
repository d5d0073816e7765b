"""The regressions on which information, tests and the additive map all stand."""
