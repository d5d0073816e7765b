"""Input checks, supports, rounding and base classes, shared by all estimators."""
