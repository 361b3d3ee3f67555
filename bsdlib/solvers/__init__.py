"""Past the paper, and internal: the one-hop search, the fast evaluator and the multi-hop search."""
