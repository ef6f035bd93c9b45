"""From a formula and a data frame to a model matrix and its penalties."""
