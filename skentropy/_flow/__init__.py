"""Bijections that carry data to independent normals, and the entropy they give."""

from skentropy._flow.estimator import UniformizedKNNEntropy
from skentropy._flow.uniformizer import FlowUniformizer

__all__ = ["FlowUniformizer", "UniformizedKNNEntropy"]
