"""How heavy are the tails? Robust estimates of the q of a q-Gaussian."""

from skq import plotting
from skq._calibration.functions import q_from_tail_weight, required_sample_size, tail_weight
from skq._calibration.measured import Calibration
from skq._calibration.monte_carlo import calibrate
from skq._distribution.scipy_distribution import qgaussian
from skq._estimators.rolling import RollingMedcoupleTransformer
from skq._estimators.sampler import QGaussianSampler
from skq._estimators.tail import QGaussianTailEstimator
from skq._estimators.windows import MedcoupleTransformer
from skq._inference.estimate import estimate_q
from skq._inference.goodness import GoodnessOfFit, goodness_of_fit
from skq._inference.published import qbymc
from skq._inference.result import QEstimate
from skq._kernel.functions import left_medcouple, medcouple, right_medcouple
from skq._warnings import EstimateWarning, SkqWarning, SlowKernelWarning

__version__ = "0.1.0"

__all__ = [
    "Calibration",
    "EstimateWarning",
    "GoodnessOfFit",
    "MedcoupleTransformer",
    "QEstimate",
    "QGaussianSampler",
    "QGaussianTailEstimator",
    "RollingMedcoupleTransformer",
    "SkqWarning",
    "SlowKernelWarning",
    "calibrate",
    "estimate_q",
    "goodness_of_fit",
    "left_medcouple",
    "medcouple",
    "plotting",
    "q_from_tail_weight",
    "qbymc",
    "qgaussian",
    "required_sample_size",
    "right_medcouple",
    "tail_weight",
]
