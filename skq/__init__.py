"""How heavy are the tails? Robust estimates of the q of a q-Gaussian."""

from skq import _pickling, plotting
from skq._calibration.measured import Calibration
from skq._calibration.monte_carlo import calibrate
from skq._calibration.tail_weight import q_from_tail_weight, tail_weight
from skq._curve_fits.edges import histogram_edges
from skq._curve_fits.histogram import fit_histogram
from skq._curve_fits.profile import fit_profile
from skq._curve_fits.result import CurveFit
from skq._estimate_q.estimate import estimate_q
from skq._estimate_q.lags import q_by_lag
from skq._estimate_q.planning import required_sample_size
from skq._estimate_q.published import qbymc
from skq._estimate_q.result import QEstimate
from skq._estimators.boxplot import AdjustedBoxplot
from skq._estimators.gaussianise import QGaussianTransformer
from skq._estimators.multiscale import MultiscaleTransformer
from skq._estimators.multivariate import MultivariateQGaussian
from skq._estimators.rolling import RollingMedcoupleTransformer
from skq._estimators.sampler import QGaussianSampler
from skq._estimators.skewed import SkewedQGaussian
from skq._estimators.tail import QGaussianTailEstimator
from skq._estimators.windows import MedcoupleTransformer
from skq._hurst.estimate import estimate_hurst
from skq._hurst.result import HurstEstimate
from skq._kernel.functions import left_medcouple, medcouple, right_medcouple
from skq._model_comparison.comparison import LawComparison, compare_laws
from skq._model_comparison.goodness import GoodnessOfFit, goodness_of_fit
from skq._model_comparison.log_densities import WITHOUT_UNDERFLOW as _WITHOUT_UNDERFLOW
from skq._qgaussian.distribution import qgaussian
from skq._qgaussian.skewed import skewed_qgaussian
from skq._risk.result import TailRisk
from skq._risk.tail_risk import tail_risk
from skq._skewed.fit import fit_skewed
from skq._skewed.result import SkewedFit
from skq._warnings import EstimateWarning, SkqWarning, SlowKernelWarning

__version__ = "0.7.0"

__all__ = [
    "AdjustedBoxplot",
    "Calibration",
    "CurveFit",
    "EstimateWarning",
    "GoodnessOfFit",
    "HurstEstimate",
    "LawComparison",
    "MedcoupleTransformer",
    "MultiscaleTransformer",
    "MultivariateQGaussian",
    "QEstimate",
    "QGaussianSampler",
    "QGaussianTailEstimator",
    "QGaussianTransformer",
    "RollingMedcoupleTransformer",
    "SkewedFit",
    "SkewedQGaussian",
    "SkqWarning",
    "SlowKernelWarning",
    "TailRisk",
    "calibrate",
    "compare_laws",
    "estimate_hurst",
    "estimate_q",
    "fit_histogram",
    "fit_profile",
    "fit_skewed",
    "goodness_of_fit",
    "histogram_edges",
    "left_medcouple",
    "medcouple",
    "plotting",
    "q_by_lag",
    "q_from_tail_weight",
    "qbymc",
    "qgaussian",
    "required_sample_size",
    "right_medcouple",
    "skewed_qgaussian",
    "tail_risk",
    "tail_weight",
]

_pickling.publish(__name__, [globals()[name] for name in __all__])
# A pickle of a frozen distribution names its class, so these are here under their private names.
_pickling.publish(__name__, map(type, [qgaussian, skewed_qgaussian, *_WITHOUT_UNDERFLOW.values()]))
_pickling.alias_gone_modules()
