"""A many-chain MCMC sampler for Stan and JAGS models, on any GPU or in the CPU's vector lanes.

>>> fit = manychain.sample("model.stan", data={"N": 3, "y": [0.1, 0.4, 0.2]}, seed=1)
>>> fit["mu"].mean()
"""

from ._density import Density
from ._errors import ConvergenceWarning, Error, InputError, RunError
from ._fit import Fit, Summary, load
from ._native import VERSION as _VERSION
from ._sample import sample

__version__ = _VERSION
__all__ = [
    "ConvergenceWarning",
    "Density",
    "Error",
    "Fit",
    "InputError",
    "RunError",
    "Summary",
    "load",
    "sample",
]
