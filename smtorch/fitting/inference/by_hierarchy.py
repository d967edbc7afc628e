"""A study as a population: the people and their groups are sampled together."""

import numpy as np

from smtorch.errors import InputError
from smtorch.fitting.behaviour.schedule import Floats
from smtorch.fitting.behaviour.terms import Term, clamps_differ_between_people
from smtorch.fitting.inference.by_likelihood import LEAST_TERM_EVIDENCE, Likelihood
from smtorch.fitting.inference.population import approximate
from smtorch.fitting.inference.study_fits import Study


class Hierarchy(Likelihood):
    needs_own_width = False

    def __init__(self, study: Study, show_progress: bool) -> None:
        if len(study.people) < 2:
            raise InputError("One person is no population. Use --method likelihood.")
        super().__init__(study, show_progress)
        limits = study.options.tries_terms or any("error_limit" in name for name in study.models)
        self.together = limits and clamps_differ_between_people(study.schedules)
        self.evidence_together: dict[str, Floats] = {}
        if self.together:
            study.notes.append(
                "Clamp sizes differ between people, so no one person shows how correction grows "
                "with the error. Over the study, models were therefore compared by each person's "
                "evidence under one fitted population."
            )

    def evidence(self, model: str) -> Floats:
        if not self.together:
            return super().evidence(model)
        if model not in self.evidence_together:
            found = approximate(self.posteriors[model], np.zeros_like(self.group))
            self.evidence_together[model] = found.log_evidence
        return self.evidence_together[model]

    def objection(self, term: Term) -> str | None:
        return None

    def doubts(self, model: str, rival: str, gain: float, error: float) -> bool:
        return (
            gain < LEAST_TERM_EVIDENCE
            if self.together
            else super().doubts(model, rival, gain, error)
        )

    def sample(self, model: str, sweeps: int) -> tuple[Floats, Floats]:
        draws = self.sample_population(model, sweeps, model)
        return draws, np.median(self.study.populations[model].spreads, axis=(0, 1)) ** 2
