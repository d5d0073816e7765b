"""Quadrature and convex optimization that both kinds of constraint share."""
