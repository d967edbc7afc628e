"""The simulations behind the rotation paper's claims. Transfer is in percent of the rotation."""

from typing import Any

import numpy as np

from smtorch.draws import Draws
from smtorch.errors import InputError
from smtorch.fitting.estimation import state_space
from smtorch.models.rotation.module import RotationNetwork
from smtorch.models.rotation.population import calibrated
from smtorch.models.rotation.settings import RotationSettings
from smtorch.models.visuomotor import analysis
from smtorch.papers.claim import Arrays, Experiment, Null
from smtorch.papers.flat import configure
from smtorch.papers.rotation.expectation_maximisation import learning_fractions_by_em
from smtorch.tasks.directions import CIRCLE
from smtorch.tasks.visuomotor_rotation import VisuomotorRotation

ROTATION = 30.0
BASELINE_TRIALS = 10
EARLY_TRIALS = 70  # The span of the paper's F-test.
PEAK_FRACTION = 0.2  # Of the supplement's learner.
EM_ITERATIONS = (10, 100, 1000)
_TRIALS = 264
_OUTLIER_LIMIT = 35.0
_SHOWN_RUNS = 5


def _trained(
    seed: int, noisy: bool = True, pair_separation: float = 180.0, **settings: Any
) -> RotationNetwork:
    if settings.get("targets") == 2:
        settings["targets"] = [0.0, pair_separation]
    if not noisy:
        settings["output_noise"] = 0.0
    return configure(RotationNetwork, VisuomotorRotation, seed=seed, **settings).learn()


def _targets_and_errors(model: RotationNetwork) -> tuple[np.ndarray, np.ndarray]:
    table = model.trial_table()
    errors = table["hand"] + table["perturbation"]
    targets = table["target"].to_numpy().reshape(model.runs, -1)
    return targets, errors.to_numpy().reshape(model.runs, -1)


def train(seed: int, fitted_trials: int | None = None, **settings: Any) -> Arrays:
    """Train the network. `fitted_trials` is for `fit`, but a reading reaches every experiment."""
    model = _trained(seed, **settings)
    start, trained = model.start, model.schedule.adaptation.target
    activity = start.activity(trained + analysis.SEPARATIONS)
    return {
        "errors": _targets_and_errors(model)[1],
        "transfer": -100 * model.hand_change().mean(axis=0) / model.task.perturbation,
        "trial_transfer": 100 * analysis.relative(model.one_trial_fractions()),
        "overlap": 100 * analysis.relative(activity @ start.activity(np.array([trained]))[0]),
        "gain": start.gain(CIRCLE, "weights").mean(),
        "weights_before": start.weights.T,
        "weights_after": model.weights[0].numpy().T,
    }


def add_constant(seed: int, constant: float, **settings: Any) -> Arrays:
    """A network whose tuning has a constant added, and the transfer of one without."""
    plain = train(seed, **settings)["transfer"]
    return train(seed, tuning_offset=constant, **settings) | {"plain_transfer": plain}


def try_printed_rate(seed: int, rate: float, scaling: str = "printed", targets: int = 1) -> Arrays:
    """The learning fraction that `rate` means, and the error that it leaves.

    The tuning is scaled by Eq 16's factor as `printed`, to a `peak` of 1, or to a `sum` of 1.
    """
    settings = RotationSettings()
    population = calibrated(settings)
    gain, total = population.gain(CIRCLE, "weights").mean(), population.activity(CIRCLE).sum(1)
    widths = {"degrees": settings.tuning_width, "radians": np.radians(settings.tuning_width)}
    arrays: Arrays = {}
    for unit, width in widths.items():
        divisors = {"printed": np.sqrt(2 * np.pi) * width, "peak": 1, "sum": total.mean()}
        fraction = rate * gain / divisors[scaling] ** 2
        try:
            model = _trained(seed, noisy=False, targets=targets, learning_fraction=fraction)
            left = np.abs(_targets_and_errors(model)[1][0, -1])
        except InputError:  # Past the stability limit.
            left = np.inf
        arrays |= {f"fraction_in_{unit}": fraction, f"last_error_in_{unit}": left}
    return arrays


def fit(
    seed: int, fitted_trials: int = _TRIALS, starts: int = 1, draws: int = 0, **settings: Any
) -> Arrays:
    """Analyse each run of the network as the paper analyses a person."""
    targets, errors = _targets_and_errors(_trained(seed, trials=fitted_trials, **settings))
    fits = [
        state_space.fit_state_space(
            *run, ROTATION, outlier_limit=_OUTLIER_LIMIT, starts=starts, seed=seed
        )
        for run in zip(targets, errors, strict=True)
    ]
    tests = [state_space.f_test(each) for each in fits]
    arrays = {
        "errors": errors[0],
        "predicted": fits[0].predicted,
        "fractions": np.array([each.generalisation for each in fits]),
        "r_squared": np.array([each.r_squared for each in fits]),
        "start_sse": np.array([each.start_sse for each in fits]),
        "exponential_r_squared": np.array([test.exponential.r_squared for test in tests]),
        "p_value": np.array([test.p_value for test in tests]),
    }
    if draws:
        seeds = Draws(seed, "bootstrap").integers(2**31, len(fits))[0]
        refits = map(state_space.bootstrap_generalisation, fits, [draws] * len(fits), seeds)
        arrays["refits"] = np.array(list(refits))
    return arrays


def _synthetic(seed: int, runs: int, width: float, **noise: Any) -> tuple[np.ndarray, np.ndarray]:
    """Targets and errors of the supplement's learner (Eq S1), with a new order in each run."""
    truth = state_space.gaussian_generalisation(width, PEAK_FRACTION)
    targets = 45.0 * Draws(seed, "targets", runs).integers(8, _TRIALS)
    errors = [
        state_space.simulate_learner(order, ROTATION, truth, seed=[seed, run], **noise)
        for run, order in enumerate(targets)
    ]
    return targets, np.array(errors)


def recover(seed: int, runs: int, width: float, **noise: Any) -> Arrays:
    targets, errors = _synthetic(seed, runs, width, **noise)
    fits = map(state_space.fit_state_space, targets, errors, [ROTATION] * runs)
    return {
        "errors": errors[:_SHOWN_RUNS],
        "fractions": np.array([each.generalisation for each in fits]),
        "truth": state_space.gaussian_generalisation(width, PEAK_FRACTION),
    }


def recover_by_em(seed: int, runs: int, starts: int, width: float, **noise: Any) -> Arrays:
    """`fractions` is shaped (runs, EM_ITERATIONS, starts, separations)."""
    targets, errors = _synthetic(seed, runs, width, **noise)
    fractions = 2 * PEAK_FRACTION * Draws(seed, "first fractions", runs).uniform(starts, 8)
    variances = 10 ** (4 * Draws(seed, "first variances", runs).uniform(starts, 2) - 2)
    estimates = [
        learning_fractions_by_em(order, run, ROTATION, first, variance, EM_ITERATIONS)
        for order, run, first, variance in zip(targets, errors, fractions, variances, strict=True)
    ]
    return {"fractions": np.array(estimates)}


ONE_TARGET = Experiment(train, noisy=False, targets=1, trials=400)
SHAPES = {"narrow": ONE_TARGET} | {
    shape: ONE_TARGET.but(tuning=shape) for shape in ("cosine", "bimodal")
}
MIXTURES = {
    share: ONE_TARGET.but(tuning="mixed", cosine_share=share / 100) for share in range(0, 101, 20)
}
OFFSETS = {
    offset: ONE_TARGET.but(tuning="cosine", tuning_offset=offset)
    for offset in (0.0, 0.3, 0.6, 0.9, 1.2)
}
ASYMPTOTES = {1: ONE_TARGET} | {
    count: ONE_TARGET.but(targets=count, trials=2000, order="shuffled") for count in (2, 4, 8)
}
# The hand ends up at 90 degrees, whatever the rotation.
ROTATIONS = {
    rho: ONE_TARGET.but(targets=[90.0 + rho], perturbation=rho) for rho in (-90, -45, 45, 90)
}
WITH_CONSTANT = Experiment(add_constant, constant=0.1, **ONE_TARGET.settings)
PRINTED_RATE = Experiment(try_printed_rate, rate=4.0)
EIGHT_TARGETS = Experiment(train, runs=100, baseline_trials=BASELINE_TRIALS, shared_order=False)
TARGET_COUNTS = {
    count: Experiment(train, runs=200, targets=count, order="shuffled", shared_order=False)
    for count in (1, 2, 4, 8)
}

MANY_FITS = Experiment(fit, quick={"runs": 50}, runs=200, shared_order=False)
MANY_EARLY_FITS = MANY_FITS.but(fitted_trials=EARLY_TRIALS)
TWELVE_FITS = Experiment(fit, quick={"draws": 20}, runs=12, draws=200)
NOISE_FREE_FIT = Experiment(fit, noisy=False)


def recoveries(process_noise: float, motor_noise: float) -> dict[int, Experiment]:
    """The supplement's three widths at one level of noise."""
    noise = {"process_noise": process_noise, "motor_noise": motor_noise}
    return {
        width: Experiment(recover, quick={"runs": 50}, runs=200, width=width, **noise)
        for width in (1, 30, 60)
    }


def _untrained(experiment: Experiment) -> Experiment:
    if experiment.function is try_printed_rate:
        return experiment.but(rate=0.0)
    runs = min(20, experiment.settings.get("runs", 1))
    return experiment.reduced(learning_fraction=0.0, runs=runs)


UNTRAINED = Null("a learning rate of 0", _untrained)
