"""Coordinate systems, and the local plane in which the solvers work. The folder is internal."""
