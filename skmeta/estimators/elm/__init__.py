"""The extreme learning machine: its estimators, and how they are trained."""

from skmeta.estimators.elm._estimators import ELMClassifier, ELMRegressor

__all__ = ["ELMClassifier", "ELMRegressor"]
