"""The phrases that the sections share."""


def p_text(p_value: float) -> str:
    return "p < 0.0001" if p_value < 1e-4 else f"p = {p_value:.2g}"


def signed_percent(share: float) -> str:
    """A small one has two digits, however small it is."""
    return f"{share:+.0%}" if abs(share) >= 0.05 else f"{100 * share:+#.2g}%"
