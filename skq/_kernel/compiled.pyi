from skq._kernel.twin import medcouples as medcouples
from skq._kernel.twin import quantile_fits as quantile_fits
from skq._kernel.twin import run_bounds as run_bounds
from skq._kernel.twin import sliding_quantile_fits as sliding_quantile_fits
from skq._kernel.twin import sorted_windows as sorted_windows
from skq._kernel.twin import spread_ties as spread_ties
from skq._kernel.twin import surveys as surveys
