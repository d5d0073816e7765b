"""The one way in: reading, the kinds of columns, rounding, gaps and rows."""
