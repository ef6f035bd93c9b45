"""Keeping a fitted model in a file, and reading every format that was ever written."""
