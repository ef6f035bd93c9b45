"""A premium model as tables of relativities."""
