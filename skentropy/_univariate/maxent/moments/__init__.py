"""The density of most entropy with given moments, expectations or quantiles."""
