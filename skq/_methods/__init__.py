"""The ways to estimate q. Each is a `Fit` in a module of its own, and has an entry here."""

from skq._methods.base import Estimates, Fit
from skq._methods.density import DivergenceFit, LikelihoodFit
from skq._methods.medcouple import MedcoupleFit
from skq._methods.options import Options
from skq._methods.quantile import QuantileFit

METHODS: dict[str, type[Fit]] = {
    "medcouple": MedcoupleFit,
    "quantile": QuantileFit,
    "divergence": DivergenceFit,
    "mle": LikelihoodFit,
}

__all__ = ["METHODS", "Estimates", "Fit", "Options"]
