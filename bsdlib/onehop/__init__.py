"""The one-hop model (BSD-1): every sensor sends straight to its nearest station."""
