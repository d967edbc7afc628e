"""Chains over a population and its people.

Where people's own trials say little, the population can move only if they move with it. So beside
the plain conditional draws, two moves carry each person along as their approximation predicts.
"""

from collections.abc import Sequence

import numpy as np

from smtorch.fitting.behaviour.definition import LOGIT
from smtorch.fitting.behaviour.schedule import Floats, Integers
from smtorch.fitting.estimation.chains import CHAINS, Chains, diagonal, times
from smtorch.fitting.estimation.likelihood import Posterior, joined
from smtorch.fitting.estimation.scoring import linearise
from smtorch.fitting.inference.population import SPREAD_PRIOR_SD, approximate, members
from smtorch.parallel import map_threads

_COORDINATES_A_SWEEP = 2


class PopulationChains(Chains):
    """`means` is [group, chain, coordinate], and `spreads` is [chain, coordinate]."""

    def __init__(
        self, posteriors: Sequence[Posterior], group: Integers, seed: Sequence[int]
    ) -> None:
        start, coordinates = approximate(posteriors, group), posteriors[0].coordinates
        self.group, self.members = group, members(group)
        self.sizes = self.members.sum(axis=1)[:, None, None]
        self.means = np.repeat(start.means[:, None], CHAINS, axis=1)
        scatter = np.random.default_rng([*seed, 0]).standard_normal((CHAINS, len(start.spreads)))
        self.spreads = start.spreads * np.exp(0.2 * scatter)
        self.mean_stride = np.full((len(self.members), 1), 0.5)
        self.spread_stride = np.full(len(start.spreads), 0.5)
        super().__init__(coordinates, joined(posteriors), start.modes, [*seed, 1])
        weakness = (np.diagonal(self.covariance, 0, 2, 3) / self.spreads**2).mean(axis=(0, 1))
        self.attention = weakness**2 + 0.02

    def prior(self) -> tuple[Floats, Floats]:
        return self.means[self.group], self.spreads**-2

    def state(self) -> dict[str, Floats]:
        population = np.concatenate([self.means.swapaxes(0, 1), self.spreads[:, None]], axis=1)
        return {"population": population, **super().state()}

    def attend_to(self, effective_draws: Floats) -> None:
        self.attention = self.attention / effective_draws.min(axis=0)

    def sweep(self) -> None:
        self.condition()
        self.move_people()
        self._move_means()
        self.move_people()
        shares = 0.9 * self.attention / self.attention.sum() + 0.1 / len(self.attention)
        for coordinate in self.random.choice(len(shares), _COORDINATES_A_SWEEP, p=shares):
            self._move_coordinate(coordinate)
        self._draw_given_people()

    def renew(self, visited: Floats, share: float) -> None:
        """The prior moves, so this takes the likelihood's own slope and information."""
        form, size = self.coordinates.form, self.z.shape[-1]

        def around_chains(person: int) -> None:
            slopes, found = np.empty((CHAINS, size)), np.empty((CHAINS, size, size))
            for z, slope, information in zip(self.z[person], slopes, found, strict=True):
                linearise(form, self.reaches, person, z, slope, information)
            # Against the end of a range the likelihood bends with the scale, not with the data.
            bend = (slopes * np.tanh(self.z[person] / 2)).mean(axis=0) * (form.scales >= LOGIT)
            information = found.mean(axis=0) + np.diag(bend.clip(0))
            pull = slopes.mean(axis=0) + information @ self.z[person].mean(axis=0)
            if np.isfinite(pull).all():
                self.information[person] += share * (information - self.information[person])
                self.pull[person] += share * (pull - self.pull[person])

        list(map_threads(around_chains, range(len(self.z))))

    def _by_group(self, values: Floats) -> Floats:
        return np.tensordot(self.members, values, 1)

    def _log_density(self, z: Floats, found: Floats, means: Floats, spreads: Floats) -> Floats:
        """As [group, chain], without the prior of the spreads."""
        mean, sd = self.coordinates.prior
        people = found - np.sum(
            0.5 * ((z - means[self.group]) / spreads) ** 2 + np.log(spreads), -1
        )
        people = np.maximum(people, -1e300)  # An infinity would spoil the other groups' sums.
        return np.asarray(self._by_group(people) - 0.5 * np.sum(((means - mean) / sd) ** 2, -1))

    def _log_spread_prior(self, spreads: Floats) -> Floats:
        return np.asarray(
            -0.5 * (np.log(spreads / self.coordinates.between) / SPREAD_PRIOR_SD) ** 2
        )

    def _draw_given_people(self) -> None:
        mean, sd = self.coordinates.prior
        precision = self.sizes / self.spreads**2 + sd**-2
        centre = (self._by_group(self.z) / self.spreads**2 + mean / sd**2) / precision
        self.means = centre + self.random.standard_normal(centre.shape) / np.sqrt(precision)
        squares = np.sum((self.z - self.means[self.group]) ** 2, axis=0)
        spreads = np.sqrt(squares / self.random.chisquare(len(self.z), squares.shape))
        accepted = self.accept(
            self._log_spread_prior(spreads) - self._log_spread_prior(self.spreads)
        )
        self.spreads = np.where(accepted, spreads, self.spreads)

    def _move_means(self) -> None:
        """All of a group's means at once, since people's errors correlate them."""
        (mean, sd), tightness = self.coordinates.prior, self.spreads**-2
        follow = self.covariance * tightness[:, None, :]
        precision = self._by_group(diagonal(tightness) - tightness[..., None] * follow) + diagonal(
            sd**-2
        )
        slope = self._by_group(tightness * (self.centre - self.means[self.group]))
        root = np.linalg.cholesky(precision)
        inverse = np.linalg.inv(root)
        before = -times(inverse, slope - (self.means - mean) / sd**2)  # in SDs from the best
        stride = np.minimum(self.mean_stride, 1.0)[..., None]
        after = np.sqrt(1 - stride**2) * before + stride * self.random.standard_normal(before.shape)
        step = times(inverse.swapaxes(-1, -2), after - before)
        carried = times(follow, step[self.group])
        found = self.filter(self.z + carried)
        accepted = self.accept(
            self._log_density(self.z + carried, found, self.means + step, self.spreads)
            - self._log_density(self.z, self.log_likelihood, self.means, self.spreads)
            + 0.5 * np.sum(after**2 - before**2, -1)
        )
        self.take(accepted[self.group], self.z + carried, found)
        self.centre = self.centre + accepted[self.group, :, None] * carried
        self.means = self.means + accepted[..., None] * step
        self.mean_stride = self.tuned(self.mean_stride, accepted.mean(axis=1, keepdims=True))

    def _move_coordinate(self, index: int) -> None:
        """One coordinate's spread and means. People keep their ranks in their own posteriors."""
        mean, sd = (part[index] for part in self.coordinates.prior)
        variance, centre = self.covariance[..., index, index], self.centre[..., index]
        follow = self.covariance[..., index] / variance[..., None]
        old_means, old_spread = self.means[..., index], self.spreads[:, index]
        # What each person's trials say of this coordinate, with the others integrated out.
        information = np.maximum(1 / variance - old_spread**-2, 0.0)
        pull = centre / variance - old_means[self.group] / old_spread**2

        def of_means(spread: Floats) -> tuple[Floats, Floats]:
            weight = 1 / (1 + information * spread**2)
            precision = self._by_group(information * weight) + sd**-2
            return (self._by_group(pull * weight) + mean / sd**2) / precision, precision**-0.5

        stride = self.spread_stride[index]
        spread = old_spread * np.exp(stride * self.random.standard_normal(CHAINS))
        (old_best, old_sd), (best, new_sd) = of_means(old_spread), of_means(spread)
        before, stride = (old_means - old_best) / old_sd, min(1.5 * stride, 1.0)
        after = np.sqrt(1 - stride**2) * before + stride * self.random.standard_normal(before.shape)
        means, spreads = self.means.copy(), self.spreads.copy()
        means[..., index], spreads[:, index] = best + new_sd * after, spread
        new_variance = 1 / (information + spread**-2)
        new_centre = new_variance * (pull + means[self.group, :, index] / spread**2)
        stretch, own = np.sqrt(new_variance / variance), self.z[..., index]
        z = self.z + follow * (new_centre + stretch * (own - centre) - own)[..., None]
        found = self.filter(z)
        of_groups = (
            self._log_density(z, found, means, spreads)
            - self._log_density(self.z, self.log_likelihood, self.means, self.spreads)
            + np.log(new_sd / old_sd)
            + 0.5 * (after**2 - before**2)
        )
        of_prior = self._log_spread_prior(spreads) - self._log_spread_prior(self.spreads)
        accepted = self.accept(of_groups.sum(0) + np.log(stretch).sum(0) + of_prior[:, index])
        self.take(accepted, z, found)
        self.means = np.where(accepted[:, None], means, self.means)
        self.spreads = np.where(accepted[:, None], spreads, self.spreads)
        self.centre = self.centre + follow * (accepted * (new_centre - centre))[..., None]
        widening = (accepted * (new_variance - variance))[..., None, None]
        self.covariance = self.covariance + widening * follow[..., None] * follow[..., None, :]
        self.spread_stride[index] = self.tuned(self.spread_stride[index], accepted.mean())
