"""Estimators around other estimators."""

from skentropy._compose.pipeline import DensityPipeline, make_density_pipeline

__all__ = ["DensityPipeline", "make_density_pipeline"]
