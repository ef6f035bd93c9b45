"""The premium models, their formulas and their guards."""
