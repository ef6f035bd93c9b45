"""Tests between fitted models, and term selection."""
