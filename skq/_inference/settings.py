"""The options that `estimate_q` and the tail estimator share, and which of them combine."""

from dataclasses import dataclass, fields
from typing import Self

from skq._calibration.choice import check_calibration
from skq._calibration.curve import SIDES
from skq._calibration.measured import Calibration
from skq._input import options, seeds
from skq._typing import Seed


@dataclass(frozen=True, kw_only=True)
class Settings:
    q: float | None = None
    method: str = "medcouple"
    side: str = "both"
    calibration: str | Calibration = "exact"
    dependence: str = "none"
    gamma: float = 0.5
    n_jobs: int | None = None
    random_state: Seed = None

    @classmethod
    def of(cls, estimator: object) -> Self:
        return cls(**{field.name: getattr(estimator, field.name) for field in fields(cls)})

    def __post_init__(self) -> None:
        if self.q is not None:
            options.check_number(self.q, "q", high=3)
        options.check_choice(self.method, "method", ("medcouple", "divergence", "mle"))
        options.check_choice(self.side, "side", SIDES)
        check_calibration(self.calibration)
        options.check_choice(self.dependence, "dependence", ("none", "serial"))
        if options.check_number(self.gamma, "gamma") < 0:
            raise ValueError(f"gamma must be 0 or more, got {self.gamma}.")
        options.check_n_jobs(self.n_jobs)
        seeds.check_seed(self.random_state)
        if self.method != "medcouple":
            for name, default in (("side", "both"), ("calibration", "exact")):
                if (value := getattr(self, name)) != default:
                    raise ValueError(
                        f"{name}={value!r} does not combine with method={self.method!r}, which "
                        f"fits the whole density. Use {name}={default!r} or method='medcouple'."
                    )

    @property
    def effective_gamma(self) -> float:
        return 0.0 if self.method == "mle" else float(self.gamma)
