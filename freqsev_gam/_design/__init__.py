"""The terms of a fit: their bases, their penalties and their columns of the model matrix."""
