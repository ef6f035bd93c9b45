"""One regression: fit_gam, the fitted model and its summary."""
