"""Portfolios, premium models, and what is computed from them."""
