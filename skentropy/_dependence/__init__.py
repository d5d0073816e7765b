"""Whether typed columns depend on each other at all, and which ones to keep."""
