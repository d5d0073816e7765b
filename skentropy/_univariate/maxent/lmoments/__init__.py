"""The distribution of most entropy with given L-moments or order statistics."""
