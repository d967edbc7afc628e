"""A study by least squares: each person alone, or pools of people."""

from collections.abc import Sequence

from smtorch.fitting.behaviour.catalogue import find_model
from smtorch.fitting.behaviour.terms import Term, identifies
from smtorch.fitting.estimation.least_squares import Effort, fit_model
from smtorch.fitting.estimation.likelihood import evidence_of_drift
from smtorch.fitting.estimation.model_fit import ModelFit
from smtorch.fitting.inference.model_choice import Choice, choose_model
from smtorch.fitting.inference.participants import EVERYONE, Participant
from smtorch.fitting.inference.study_fits import Study, map_with_progress
from smtorch.fitting.inference.term_search import TERM_STANDARD_ERRORS
from smtorch.parallel import map_threads


class LeastSquares:
    def __init__(self, study: Study, show_progress: bool) -> None:
        self.study, self.show_progress = study, show_progress
        self.sets = {person.code: [person] for person in study.people}
        if study.options.pool:
            self.sets = {label: people for _, label, people in study.everyone_and_groups()}
        self.screened: dict[str, dict[str, ModelFit]] = {
            label: {} for label in ([EVERYONE] if study.options.pool else self.sets)
        }

    def compare(self, models: Sequence[str]) -> Choice:
        self._fit(self.screened, models, 0, "trying terms")
        return choose_model(*({n: fits[n] for n in models} for fits in self.screened.values()))

    def objection(self, term: Term) -> str | None:
        pooled = self.study.options.pool and len(self.study.people) > 1
        if term.name == "practice_exponent" and not pooled:
            return "Drift passes for it under least squares. Use --method hierarchical, or --pool."
        if not (pooled or identifies(self.study.schedules, term)):
            return "Clamp sizes differ only between people. Use --method hierarchical, or --pool."
        return None

    def doubts(self, model: str, rival: str, gain: float, error: float) -> bool:
        total = sum(fits[rival].held_out.sum() for fits in self.screened.values())
        rounding = 1e-4 * total + 1e-6  # Solvers stop about this far apart.
        return bool(gain < max(TERM_STANDARD_ERRORS * error, rounding))

    def finish(self) -> None:
        study = self.study
        study.fits = {label: {} for label in self.sets}
        self._fit(study.fits, study.models, study.options.bootstrap, "fitting")
        study.choice = choose_model(*study.primary.values())
        if not study.options.pool:
            self._test_for_drift()

    def _fit(
        self, fits: dict[str, dict[str, ModelFit]], models: Sequence[str], draws: int, what: str
    ) -> None:
        study, effort = self.study, Effort(starts=self.study.options.starts, bootstrap=draws)
        tasks = [(label, name) for label, own in fits.items() for name in models if name not in own]

        def fit(task: tuple[str, str]) -> ModelFit:
            return fit_model(study.problem(task[1], self.sets[task[0]]), effort, study.options.seed)

        done = map_with_progress(fit, tasks, self.show_progress, what)
        for (label, name), found in zip(tasks, done, strict=True):
            fits[label][name] = found

    def _test_for_drift(self) -> None:
        study, chosen = self.study, find_model(self.study.choice.chosen)
        model = chosen.name if chosen.has_likelihood else "narrow_broad"

        def test(person: Participant) -> float:
            return evidence_of_drift(study.problem(model, [person]), study.options.seed)

        codes = [person.code for person in study.people]
        study.drift = dict(zip(codes, map_threads(test, study.people), strict=True))
