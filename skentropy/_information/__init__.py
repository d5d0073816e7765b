"""Information and entropy for typed columns, from which every measure is built."""
