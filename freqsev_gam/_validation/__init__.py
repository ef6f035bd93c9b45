"""Hold-outs, their measures, and the comparison of six models."""
