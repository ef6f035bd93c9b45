"""The sizes past which a model is refused, before anything large is allocated."""

FORMULA_LENGTH = 10_000  # characters
NESTING = 20  # brackets within brackets
EXPRESSION_PARTS = 200  # names, numbers and operations in one term
TERMS = 500  # after a*b and (a + b)**2 are expanded
BASIS = 200  # k, for one variable of a smooth
DEGREE = 20  # of poly()
COEFFICIENTS = 2_000  # all but those of the largest re() term
