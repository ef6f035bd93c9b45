"""How to write here what mgcv, R and patsy spell otherwise. These are the ways out of errors."""


def _each(names: str, way_out: str) -> dict[str, str]:
    return dict.fromkeys(names.split(), way_out)


FUNCTIONS = {
    **_each("factor as.factor as.character", "Write a factor as C(x)."),
    **_each("ordered as.ordered", "Make the column an ordered pandas Categorical, or write C(x)."),
    **_each("relevel Treatment", "Choose a factor's base level with C(x, base='B')."),
    **_each("as.numeric as.integer", "Convert the column first, with pandas.to_numeric."),
    "t2": "Write te(x, z), which holds the main effects too, or s(x) + s(z) + ti(x, z).",
    **_each(
        "ns bs cr rcs lo", "Write a spline as s(x, k=5). With sp=0 in the fit it has no penalty."
    ),
    "interaction": "Write an interaction as a:b, or with its main effects as a*b.",
    "cbind": "Make the response I(successes / trials), and give the trials as weights=.",
    **_each("ifelse where", "Write a comparison, such as I(x > 60), or compute it as a column."),
    **_each("pmin min", "Write minimum(x, 10)."),
    **_each("pmax max", "Write maximum(x, 10)."),
    "log1p": "Write log(1 + x).",
    **_each("log10 log2", "Write log(x), which differs by a constant factor."),
    "Q": "Put `backticks` round the column's name.",
}

_SMOOTH_OPTIONS = {
    "sp": "Give it to the fit, as in sp={'s(x)': 100}.",
    "fx": "For a spline with no penalty, give the fit sp={'s(x)': 0}.",
    "df": "Give the size of the basis as k=. The fit chooses the degrees of freedom.",
    "m": "Leave it out: every spline is cubic, with a penalty of the second order.",
    "id": "Leave it out: each smooth has its own smoothing parameter, which the fit's sp= can fix.",
    **_each("pc xt d np", "Leave it out."),
}
OPTIONS = {
    "s": _SMOOTH_OPTIONS,
    **dict.fromkeys(("te", "ti"), _SMOOTH_OPTIONS | {"shape": "Only s() can have a shape."}),
    "poly": {"raw": "Write raw powers as x + I(x**2). They give the same fit as poly(x, 2)."},
    "C": _each("ref reference levels", "Choose the base level with C(x, base='B')."),
}

BASES = {
    **_each(
        "tp ds gp ad", "Leave bs out for a cubic regression spline, whose fit is much the same."
    ),
    **_each("ts cs", "Leave bs out, and fit with select=True, so that a smooth can shrink away."),
    **_each("mpi mpd cx cv", "Write shape='increasing', 'decreasing', 'convex' or 'concave'."),
    "bs": "Write bs='ps' for a P-spline, or leave bs out.",
    "cc": "Write a cyclic spline as bs='cp', with the ends of its period as knots=[0, 24].",
    **_each("fs sz", "Write a curve for each level as f + s(x, by=f)."),
    "mrf": "Write credibility(region), or smooth the coordinates with te(longitude, latitude).",
}


def for_arguments(function: str, arguments: list[str], basis: str | None) -> str:
    """For a term with the wrong number of variables. It may be empty."""
    if not arguments:
        return ""
    first, last = arguments[0], arguments[-1]
    if function == "C":
        return f"Choose the base level with C({first}, base='B')."
    if function not in ("s", "te", "ti") or len(arguments) > 3:
        return ""
    if len(arguments) == 1:
        return f"For a smooth of one, write s({first})."
    if last.isdigit():
        return f"Write s({first}, k={last})."
    if basis in ("fs", "sz"):
        return BASES[basis]
    if basis == "re":
        return "There are no random slopes. Write re(group) for intercepts, and group:x for slopes."
    return f"For a smooth of several, write te({', '.join(arguments)})."
