"""Bridges to other modelling libraries."""
