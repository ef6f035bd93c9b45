"""Reading and writing tables, and the one atomic writer."""
