"""The book of policies, its claims and its repairs."""
