"""How heavy are the tails? Robust estimates of the q of a q-Gaussian."""

from skq._calibration.functions import q_from_tail_weight, required_sample_size, tail_weight
from skq._calibration.measured import Calibration
from skq._calibration.monte_carlo import calibrate
from skq._distribution.scipy_distribution import qgaussian
from skq._inference.estimate import estimate_q
from skq._inference.published import qbymc
from skq._inference.result import QEstimate
from skq._kernel.functions import left_medcouple, medcouple, right_medcouple
from skq._warnings import EstimateWarning, SkqWarning, SlowKernelWarning

__version__ = "0.1.0"
