"""Bijections that carry data to independent normals, and the choice among them."""
