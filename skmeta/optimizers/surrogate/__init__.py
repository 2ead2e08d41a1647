"""Optimizers for objectives so expensive that a model of them is worth fitting.

The other names are exported for skmeta's other packages, and are not part of the public interface.
"""

from skmeta.optimizers.surrogate._acquisition import n_dominating as n_dominating
from skmeta.optimizers.surrogate._asynchronous import AsynchronousSurrogate as AsynchronousSurrogate
from skmeta.optimizers.surrogate._gaussian_process import GaussianProcess as GaussianProcess
from skmeta.optimizers.surrogate._gaussian_process import fit_hyperparameters as fit_hyperparameters
from skmeta.optimizers.surrogate._gaussian_process import prior as prior
from skmeta.optimizers.surrogate._geometry import Features as Features
from skmeta.optimizers.surrogate._surrogate import Surrogate

__all__ = ["Surrogate"]
