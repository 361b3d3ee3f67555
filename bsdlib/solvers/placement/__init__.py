"""The multi-hop search and its bounds. Its entry point is `refine.solve`."""
