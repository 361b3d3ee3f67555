"""The one-hop search, for the p-centre problem. Its entry point is `optimum.solve`.

The other modules of this folder are internal.
"""
