"""The exact one-hop search. Its entry point is `optimum.exact`."""
