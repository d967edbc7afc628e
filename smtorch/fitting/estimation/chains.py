"""Metropolis chains over people's coordinates, one chain in each lane of the filter.

Each person's likelihood is approximated by a normal one. That shapes the proposals only: every
move is judged by the filter, so the draws are the exact posterior's. Arrays are laid out as
[person, chain, coordinate].
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from smtorch.fitting.behaviour.schedule import Flags, Floats
from smtorch.fitting.estimation.convergence import convergence
from smtorch.fitting.estimation.coordinates import Coordinates
from smtorch.fitting.estimation.kalman import Reaches, log_likelihoods
from smtorch.fitting.estimation.scoring import Mode
from smtorch.fitting.lanes import LANES
from smtorch.parallel import CANCELLED

CHAINS = LANES
KEPT = 128  # draws per chain, however long it runs
WARM_UP = (5, 10, 10, 15, 15, 20, 25, 20)  # sweeps between two renewals of the approximation
_TAILS = 5.0  # degrees of freedom of the proposals
_WALKS = 0.25
_WANTED_ACCEPTANCE = 0.35
_STEPS_ALONE = 4  # in a sweep, so that it costs about as much as one of a population


class Chains:
    """People who share nothing but a prior."""

    def __init__(
        self, coordinates: Coordinates, reaches: Reaches, modes: Sequence[Mode], seed: Sequence[int]
    ) -> None:
        self.coordinates, self.reaches = coordinates, reaches
        self.random = np.random.default_rng(seed)
        self.people = np.arange(len(modes))
        # The approximate log-likelihood is pull' z - z' information z / 2.
        self.information = np.array([mode.information for mode in modes])
        self.pull = np.array([mode.gradient + mode.information @ mode.z for mode in modes])
        self.stride = np.full((len(modes), 1), 0.5)
        self.tuning = 0.0  # how quickly strides adapt; 0 once the warm-up is over
        self.condition()
        jitter = times(self.root, self.random.standard_normal(self.centre.shape))
        self.z = np.array([mode.z for mode in modes])[:, None] + 0.5 * jitter
        self.log_likelihood = self.filter(self.z)

    def prior(self) -> tuple[Floats, Floats]:
        """The mean and precision of z, in shapes that broadcast to it."""
        mean, sd = self.coordinates.prior
        return mean, np.tile(sd**-2, (CHAINS, 1))

    def sweep(self) -> None:
        for _ in range(_STEPS_ALONE):
            self.move_people()

    def state(self) -> dict[str, Floats]:
        """What is kept of a sweep, by chain. Sampling goes on until the first entry settles."""
        return {"z": self.z.swapaxes(0, 1).copy()}

    def attend_to(self, effective_draws: Floats) -> None:
        """Told how well each value has mixed, before the chains run twice as long."""

    def filter(self, z: Floats) -> Floats:
        return log_likelihoods(self.coordinates.form, self.reaches, self.people, z)

    def condition(self) -> None:
        """The approximate posterior of each person, under the present prior."""
        mean, precision = self.prior()
        self.precision = self.information[:, None] + diagonal(precision)
        self.root = np.linalg.inv(np.linalg.cholesky(self.precision)).swapaxes(-1, -2)
        self.covariance = self.root @ self.root.swapaxes(-1, -2)
        self.centre = times(self.covariance, self.pull[:, None] + mean * precision)

    def move_people(self) -> None:
        """Mostly a step that leaves a Student's t around the approximation unchanged.

        That would strand a chain where the approximation is thin, so some steps are plain walks.
        """
        (mean, precision), (*shape, size) = self.prior(), self.z.shape
        walks = self.random.random(shape) < _WALKS

        def weigh(z: Floats) -> tuple[Floats, Floats]:
            distance = _TAILS + np.sum(
                (z - self.centre) * times(self.precision, z - self.centre), -1
            )
            log_prior = -0.5 * np.sum((z - mean) ** 2 * precision, -1)
            return distance, log_prior + ~walks * 0.5 * (_TAILS + size) * np.log(distance)

        distance, before = weigh(self.z)
        variety = np.exp(0.5 * self.random.standard_normal(shape))
        stride = np.minimum(self.stride * variety, 1.0)
        scale = stride * np.sqrt(distance / self.random.chisquare(_TAILS + size, shape))
        scale = np.where(walks, 2.2 * variety / np.sqrt(size), scale)
        kept = np.where(walks, 1.0, np.sqrt(1 - stride**2))
        noise = times(self.root, self.random.standard_normal(self.z.shape))
        z = self.centre + kept[..., None] * (self.z - self.centre) + scale[..., None] * noise
        found = self.filter(z)
        accepted = self.accept(found - self.log_likelihood + weigh(z)[1] - before)
        self.take(accepted, z, found)
        acceptance = np.where(walks, _WANTED_ACCEPTANCE, accepted).mean(axis=1, keepdims=True)
        self.stride = self.tuned(self.stride, acceptance)

    def accept(self, log_ratio: Floats) -> Flags:
        return np.asarray(log_ratio > -self.random.standard_exponential(log_ratio.shape))

    def take(self, accepted: Flags, z: Floats, log_likelihood: Floats) -> None:
        self.z = np.where(accepted[..., None], z, self.z)
        self.log_likelihood = np.where(accepted, log_likelihood, self.log_likelihood)

    def tuned(self, stride: Any, acceptance: Any) -> Any:
        return np.clip(stride * np.exp(self.tuning * (acceptance - _WANTED_ACCEPTANCE)), 0.02, 1.5)

    def warm_up(self, advance: Callable[[], object]) -> None:
        self.tuning = 0.3
        for stage, sweeps in enumerate(WARM_UP, 1):
            visited = []
            for _ in range(sweeps):
                self.sweep()
                visited.append(self.z)
                advance()
            if stage < len(WARM_UP):
                self.renew(np.concatenate(visited, axis=1), max(1 / stage, 0.3))
                self.condition()
        self.tuning = 0.0

    def renew(self, visited: Floats, share: float) -> None:
        """Move the approximation by `share` towards the mean and covariance of recent draws."""
        mean, precision = self.prior()
        share = min(share, 0.5)
        centre = (1 - share) * self.centre[:, 0] + share * visited.mean(axis=1)
        offsets = visited - centre[:, None]
        seen = offsets.swapaxes(1, 2) @ offsets / offsets.shape[1]
        whole = np.linalg.inv((1 - share) * self.covariance[:, 0] + share * seen)
        self.information = whole - diagonal(precision[0])
        self.pull = times(whole, centre) - mean * precision[0]


def times(matrices: Any, vectors: Any) -> Floats:
    return np.asarray((matrices @ vectors[..., None])[..., 0])


def diagonal(vectors: Floats) -> Floats:
    return vectors[..., None] * np.eye(vectors.shape[-1])


def sample(
    chains: Chains, most_sweeps: int, advance: Callable[[], object] = lambda: None
) -> dict[str, Floats]:
    """Draws as [chain, draw, ...]. The run doubles in length until it settles or meets the cap."""
    chains.warm_up(advance)
    kept: list[dict[str, Floats]] = []
    thinning = 1
    while True:
        while len(kept) < KEPT:
            for _ in range(thinning):
                if CANCELLED.is_set():
                    raise KeyboardInterrupt
                chains.sweep()
                advance()
            kept.append(chains.state())
        draws = {name: np.stack([each[name] for each in kept], axis=1) for name in kept[0]}
        found = convergence(next(iter(draws.values())))
        if found.settled.all() or 2 * thinning * KEPT > most_sweeps:
            return draws
        chains.attend_to(found.effective_draws)
        kept, thinning = kept[1::2], 2 * thinning
