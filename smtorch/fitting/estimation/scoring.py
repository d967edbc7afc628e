"""The mode of one person's posterior, by damped Fisher scoring, and the evidence around it."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from smtorch.errors import Diverged
from smtorch.fitting.behaviour.definition import LINEAR, STRAY_SHARE
from smtorch.fitting.behaviour.noise import NOISES
from smtorch.fitting.behaviour.schedule import Floats
from smtorch.fitting.estimation.coordinates import Coordinates, Form
from smtorch.fitting.estimation.kalman import MEAN, VARIANCE, WEIGHT, Reaches, filter_person
from smtorch.fitting.estimation.levenberg_marquardt import dot, solve_unpinned
from smtorch.fitting.lanes import LANES
from smtorch.parallel import kernel

_DIFFERENCE = 1e-6
_LONGEST_STEP = 1.5  # in z; ten times that for the bias, which is in degrees
_MOST_ITERATIONS = 80
ROUGH, FINE = 0.03, 1e-3  # stop when a step promises less than this, in log density


@dataclass(frozen=True)
class Mode:
    """Near z, the log-likelihood is about `log_likelihood + gradient' d - d' information d / 2`."""

    z: Floats
    log_likelihood: float
    gradient: Floats
    information: Floats
    mean: Floats  # of the prior
    sd: Floats

    @property
    def log_posterior(self) -> float:
        return self.log_likelihood - 0.5 * float(np.sum(((self.z - self.mean) / self.sd) ** 2))

    @property
    def log_evidence(self) -> float:
        """Laplace's approximation."""
        scaled = np.eye(len(self.z)) + self.information * np.outer(self.sd, self.sd)
        return self.log_posterior - 0.5 * float(np.linalg.slogdet(scaled)[1])


@kernel
def linearise(
    form: Form, reaches: Reaches, person: int, z: Floats, gradient: Floats, information: Floats
) -> float:
    """Forward differences, with a coordinate in each lane and z itself after the last."""
    size, start = len(z), reaches.schedule.first_trial[person]
    trials, rounds = reaches.schedule.first_trial[person + 1] - start, size // LANES + 1
    sets, totals = np.empty((rounds, LANES, size)), np.empty((rounds, LANES))
    traces = np.empty((rounds, trials, 3, LANES))
    for turn in range(rounds):
        for lane in range(LANES):
            for index in range(size):
                sets[turn, lane, index] = z[index] + _DIFFERENCE * (index == turn * LANES + lane)
        filter_person(form, reaches, person, sets[turn], totals[turn], traces[turn])
    centre, slopes = traces[rounds - 1], np.empty((size, 2 * trials))
    strays = counted = 0.0
    for trial in range(trials):
        variance, weight = centre[trial, VARIANCE, -1], centre[trial, WEIGHT, -1]
        counts = 1.0 * reaches.counted[start + trial]
        strays, counted = strays + counts * (1.0 - weight) ** 2, counted + counts
        of_mean = counts * math.sqrt(weight / variance) / _DIFFERENCE
        of_variance = of_mean / math.sqrt(2.0 * variance)
        for index in range(size):
            turn, lane = index // LANES, index % LANES
            slopes[index, trial] = of_mean * (
                traces[turn, trial, MEAN, lane] - centre[trial, MEAN, -1]
            )
            slopes[index, trials + trial] = of_variance * (
                traces[turn, trial, VARIANCE, lane] - variance
            )
    for row in range(size):
        gradient[row] = (totals[row // LANES, row % LANES] - totals[-1, -1]) / _DIFFERENCE
        for column in range(row + 1):
            information[row, column] = information[column, row] = dot(slopes[row], slopes[column])
        if form.places[row] == STRAY_SHARE:
            # A person without strays still shows that they are rare.
            odds = math.exp(min(z[row], 20.0))
            expected = counted * 0.5 * odds / (1.0 + odds)
            information[row, row] += max(strays, expected) / (1.0 + odds) ** 2
    return totals[-1, -1]


@kernel
def _climb(
    form: Form,
    reaches: Reaches,
    person: int,
    z: Floats,
    prior: Floats,
    pinned: Floats,
    tolerance: float,
    gradient: Floats,
    information: Floats,
) -> float:
    """Improve z in place, under the prior's rows of means and SDs. Returns the log-likelihood."""
    size = len(z)
    moved, slope, curvature = z.copy(), np.empty(size), np.empty((size, size))
    uphill, hessian, system = np.empty(size), np.empty((size, size)), np.empty((size, size + 1))
    best, likelihood, damping = -math.inf, -math.inf, 1e-3
    for _ in range(_MOST_ITERATIONS):
        height = found = linearise(form, reaches, person, moved, slope, curvature)
        for row in range(size):
            height -= 0.5 * ((moved[row] - prior[0, row]) / prior[1, row]) ** 2
            height -= 0.0 * (slope[row] + curvature[row, row])  # NaN, unless both are finite
        if height > best:
            best, likelihood, damping = height, found, damping / 5.0
            for row in range(size):
                z[row], gradient[row] = moved[row], slope[row]
                for column in range(size):
                    information[row, column] = hessian[row, column] = curvature[row, column]
                uphill[row] = slope[row] - (z[row] - prior[0, row]) / prior[1, row] ** 2
                hessian[row, row] += 1.0 / prior[1, row] ** 2
        elif best == -math.inf:
            break
        else:
            damping = max(10.0 * damping, 0.02)
        solve_unpinned(hessian, uphill, damping, pinned, system)
        longest, promise = 1.0, 0.0
        for row in range(size):
            reach = _LONGEST_STEP * (10.0 if form.scales[row] == LINEAR else 1.0)
            longest = max(longest, abs(system[row, size]) / reach)
            promise += 0.5 * system[row, size] * uphill[row]
        if not promise > tolerance:
            break
        for row in range(size):
            moved[row] = z[row] + system[row, size] / longest
    return likelihood


def climb(
    form: Form,
    reaches: Reaches,
    person: int,
    start: Floats,
    prior: tuple[Floats, Floats],
    tolerance: float = FINE,
    hold: int | None = None,
) -> Mode:
    """The nearest mode under a normal prior, with the coordinate `hold` kept where it starts."""
    z = np.array(start, dtype=float)
    gradient, information = np.zeros(len(z)), np.zeros((len(z), len(z)))
    pinned = np.where(np.arange(len(z)) == hold, 0.0, np.nan)
    arguments = np.array(prior), pinned, tolerance, gradient, information
    return Mode(z, _climb(form, reaches, person, z, *arguments), gradient, information, *prior)


def starting_points(coordinates: Coordinates, hand: Floats, count: int, seed: int) -> Floats:
    """Seeded draws from the prior, after three that real people need.

    Those are typical values; much drift, which keeps the filter from losing a person whom the
    model fits poorly; and a narrow width, which has a mode of its own where people aim.
    """
    mean, sd = coordinates.prior
    starts = mean + 0.7 * sd * np.random.default_rng([seed, 0]).standard_normal(
        (max(count, 3), len(mean))
    )
    unit, known = coordinates.hand_unit, hand[~np.isnan(hand)]
    motor = max(float(np.median(np.abs(np.diff(known)))), 0.1 * unit)
    typical = {name: value.item() for name, value in coordinates.values(mean).items()}
    typical |= {"motor_noise": motor, "process_noise": motor / 8}
    changes: tuple[dict[str, float], ...] = (
        {},
        {"process_noise": max(3.0 * unit, motor / 2)},
        {"width": 6.0},
    )
    starts[:3] = [coordinates.unbounded(typical | change) for change in changes]
    noises = [each.name in NOISES or each.name == "bias" for each in coordinates.free]
    starts[3:, noises] = starts[np.arange(3, len(starts)) % 2][:, noises]
    return starts[:count]


def best_mode(
    coordinates: Coordinates, reaches: Reaches, person: int, starts: Floats
) -> tuple[Mode, int]:
    """The highest of the modes that the starts lead to, and how many of them reach it."""
    find = partial(climb, coordinates.form, reaches, person, prior=coordinates.prior)
    rough = [find(start, tolerance=ROUGH) for start in starts]
    best = find(max(rough, key=lambda mode: mode.log_posterior).z)
    if not math.isfinite(best.log_likelihood):
        raise Diverged(f"{coordinates.model.name} gives these reaches no likelihood. Check --fix.")
    return best, sum(mode.log_posterior > best.log_posterior - 0.5 for mode in rough)
