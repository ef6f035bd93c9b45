"""Penalized likelihood fits, and the search for smoothing and family parameters."""
