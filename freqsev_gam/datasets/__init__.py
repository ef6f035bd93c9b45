"""Portfolios to try the package on: a synthetic one that is built in, and public ones."""

from ._motor import MOTOR_BETA_N, synthetic_motor
from ._public import load

__all__ = ["MOTOR_BETA_N", "load", "synthetic_motor"]
