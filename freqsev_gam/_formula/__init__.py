"""A formula's grammar: its terms, their options, and arithmetic on columns."""
