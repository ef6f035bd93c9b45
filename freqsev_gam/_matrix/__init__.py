"""The model matrix in compact form, and its products."""
