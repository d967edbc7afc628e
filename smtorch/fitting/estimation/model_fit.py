"""One model's fit to one person or pool, whichever method made it."""

from dataclasses import dataclass

import numpy as np

from smtorch.fitting.behaviour.definition import Model
from smtorch.fitting.behaviour.schedule import Flags, Floats
from smtorch.fitting.estimation.identifiability import WidthProfile
from smtorch.fitting.estimation.squared_error import Problem
from smtorch.fitting.estimation.state_space import r_squared

FEWEST_TRIALS = 20


@dataclass(frozen=True)
class Filtered:
    """What a fit by the Kalman filter adds."""

    log_likelihood: float  # at the person's own mode
    log_evidence: float
    noises: int  # that were free
    one_step: Floats  # each hand, predicted from the trials before it
    stray: Floats  # the probability that the record is one
    borrowed: list[str]  # estimates that are mostly the prior's, or the population's
    least_squares: Floats  # the free run of the least-squares solution


@dataclass(frozen=True)
class ModelFit:
    """Arrays over parameters follow `names`: the model's own, then noises and derived values."""

    problem: Problem
    names: list[str]
    values: Floats  # the solution, complete even where it is arbitrary
    identified: Flags
    lower: Floats
    upper: Floats
    draws: Floats
    profile: WidthProfile | None
    sse: float
    size: int  # free parameters that this design lets act separately
    starts_agreeing: int
    held_out: Floats
    filtered: Filtered | None = None

    @property
    def vector(self) -> Floats:
        return self.values[: len(self.model.parameters)]

    @property
    def model(self) -> Model:
        return self.problem.model

    @property
    def estimate(self) -> Floats:
        return np.where(self.identified, self.values, np.nan)

    @property
    def trials(self) -> int:
        return int(self.problem.used.sum())

    @property
    def r_squared(self) -> float:
        return r_squared(self.problem.hand, self.sse)

    @property
    def residual_sd(self) -> float:
        return float(np.sqrt(self.sse / max(self.trials - self.size, 1)))

    @property
    def aic(self) -> float:
        return self._deviance() + 2.0 * self._counted

    @property
    def bic(self) -> float:
        return self._deviance() + float(np.log(self.trials)) * self._counted

    @property
    def _counted(self) -> int:
        return self.size + (self.filtered.noises if self.filtered else 1)

    def _deviance(self) -> float:
        """Minus twice the log-likelihood, which under least squares is a Gaussian's."""
        if self.filtered:
            return -2.0 * self.filtered.log_likelihood
        variance = self.problem.above_rounding(np.array(self.sse)) / self.trials
        return float(self.trials * (np.log(2.0 * np.pi * variance) + 1.0))
