"""Judging stations: the choice of evaluator, energy accounts, advice, and an independent check."""
