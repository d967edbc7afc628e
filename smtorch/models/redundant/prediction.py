"""The analytic learning curve of a fixed linear network, averaged over target orders and noise.

Each eigenvector of the gain L learns on its own. Along one, let p be the output and y the goal.
The means of p^2 and of p y over the targets follow a linear recursion, and E = (p - y)^2 / 2.
This is exact for one target and for evenly spaced ones. With tuned inputs, or several random
targets, it assumes that the error keeps its shape over the targets as it shrinks.
"""

import numpy as np

from smtorch.models.redundant.settings import RedundantSettings


def expected_errors(
    settings: RedundantSettings,
    gain: np.ndarray,
    inputs: np.ndarray,
    targets: np.ndarray,
    rotation: np.ndarray,
    baseline_trials: int,
    trials: np.ndarray,
) -> np.ndarray:
    """E on each of the ascending `trials`, counted from 0. `gain` is L without R, for each run."""
    gains, axes = np.linalg.eigh(gain)
    variance = gains / (settings.neurons * settings.learning_rate)  # Of Z times white noise.
    # The share of one trial's correction that the average target gets: 1/2 in the plane.
    transfer = np.square(inputs.T @ targets / len(targets)).sum()

    def moment(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return (axes * ((first.T @ second / len(targets)) @ axes)).sum(axis=1)

    goals = targets @ rotation
    power = [moment(targets, targets), moment(goals, goals)]
    overlap = [moment(targets, goals), power[1]]
    steps = [
        _step(settings, gains, variance, transfer, power[phase], overlap[phase]) for phase in (0, 1)
    ]
    state = np.zeros((*gains.shape, 4, 1))
    state[..., 0, 0], state[..., 3, 0] = settings.initial_weight_sd**2 * variance, 1
    errors, now = [], 0
    for trial in trials:
        if now <= baseline_trials <= trial:
            state = np.linalg.matrix_power(steps[0], baseline_trials - now) @ state
            state[..., 1, 0], now = state[..., 2, 0], baseline_trials
        phase = int(trial >= baseline_trials)
        state, now = np.linalg.matrix_power(steps[phase], trial - now) @ state, trial
        square = state[..., 0, 0] - 2 * state[..., 1, 0] + power[phase]
        errors.append((square + settings.activity_noise**2 * variance).sum(axis=1) / 2)
    return np.maximum(np.transpose(errors), 0)


def _step(
    settings: RedundantSettings,
    gains: np.ndarray,
    variance: np.ndarray,
    transfer: float,
    power: np.ndarray,
    overlap: np.ndarray,
) -> np.ndarray:
    """One trial's map of (p^2, p y, p y', 1), where y is the goal now and y' the rotated one."""
    kept, pull, kick = 1 - settings.decay, transfer * gains, transfer * gains**2
    noise = variance * (kick * settings.activity_noise**2 + settings.plasticity_noise**2)
    step = np.zeros((*gains.shape, 4, 4))
    step[..., 0, 0] = kept**2 - 2 * kept * pull + kick
    step[..., 0, 1] = 2 * (kept * pull - kick)
    step[..., 0, 3] = kick * power + noise
    step[..., 1, 1] = step[..., 2, 2] = kept - pull
    step[..., 1, 3], step[..., 2, 3], step[..., 3, 3] = pull * power, pull * overlap, 1
    return step
