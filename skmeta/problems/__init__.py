"""Objectives with their bounds: your own, the classic functions and the CEC benchmarks."""

from skmeta.problems._problem import Problem
from skmeta.problems._registry import get_problem, list_problems

__all__ = ["Problem", "get_problem", "list_problems"]
