"""The multi-hop model (BSD-M): sensors relay for each other, over links within range."""
