"""The house style, and functions that draw on an optional Axes. Nothing here solves."""
