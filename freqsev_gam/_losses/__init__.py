"""The laws of claim counts, claim sizes and total losses."""
