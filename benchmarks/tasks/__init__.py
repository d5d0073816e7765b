"""Samples whose right answers are known, and real tables."""
