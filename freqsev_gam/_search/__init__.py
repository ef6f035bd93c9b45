"""The automatic choice of a premium model's terms."""
