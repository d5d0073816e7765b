"""Nearest neighbours in the max norm, their cells, and entropies from them."""
