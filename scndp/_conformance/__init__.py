"""The checks that an author runs on an algorithm or an operator."""

from scndp._conformance.algorithm import check_algorithm
from scndp._conformance.operator import check_operator

__all__ = ["check_algorithm", "check_operator"]
