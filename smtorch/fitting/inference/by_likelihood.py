"""A study by the filter's likelihood: each person alone under the priors, and groups apart."""

from collections.abc import Sequence

import numpy as np

from smtorch.fitting.behaviour.schedule import Floats
from smtorch.fitting.behaviour.terms import Term, identifies
from smtorch.fitting.estimation.chains import KEPT, WARM_UP, sample
from smtorch.fitting.estimation.likelihood import Posterior, find_posterior, sample_alone, summarise
from smtorch.fitting.estimation.model_fit import ModelFit
from smtorch.fitting.inference.model_choice import LEAST_EVIDENCE, Choice, choose_by_evidence
from smtorch.fitting.inference.participants import Participant, by_group
from smtorch.fitting.inference.population import Population
from smtorch.fitting.inference.population_chains import PopulationChains
from smtorch.fitting.inference.study_fits import Study, map_with_progress
from smtorch.parallel import map_threads
from smtorch.reports.terminal import progress

# Assumed. A term can win a little evidence by reshaping the priors, for everyone alike. So it must
# also raise the likelihood by more than chance would, which is up to a half per person.
LEAST_TERM_EVIDENCE = 3.0
LEAST_TERM_LIKELIHOOD = 1.0
RIVALS_SHARE = 4  # Models that were not chosen get this many times fewer sweeps,
GROUPS_SHARE = 4  # and so do the groups, where the people are sampled alone.


class Likelihood:
    needs_own_width = True

    def __init__(self, study: Study, show_progress: bool) -> None:
        self.study, self.show_progress = study, show_progress
        self.posteriors: dict[str, list[Posterior]] = {}
        self.groups = list(by_group(study.people))
        self.group = np.array([self.groups.index(person.group) for person in study.people])

    def compare(self, models: Sequence[str]) -> Choice:
        study, options = self.study, self.study.options
        coordinates = {n: study.coordinates(n) for n in models if n not in self.posteriors}
        tasks = [(name, person) for name in coordinates for person in study.people]

        def find(task: tuple[str, Participant]) -> Posterior:
            name, person = task
            problem = study.problem(name, [person])
            return find_posterior(
                problem, coordinates[name], options.starts, options.seed, person.sign
            )

        for found in map_with_progress(find, tasks, self.show_progress, "finding modes"):
            self.posteriors.setdefault(found.problem.model.name, []).append(found)
        return choose_by_evidence({name: self.evidence(name) for name in models})

    def evidence(self, model: str) -> Floats:
        return np.array([each.mode.log_evidence for each in self.posteriors[model]])

    def objection(self, term: Term) -> str | None:
        if identifies(self.study.schedules, term):
            return None
        return "Clamp sizes differ only between people. Use --method hierarchical."

    def doubts(self, model: str, rival: str, gain: float, error: float) -> bool:
        people = len(self.study.people)
        better, worse = (
            np.mean([each.mode.log_likelihood for each in self.posteriors[name]])
            for name in (model, rival)
        )
        least = LEAST_TERM_EVIDENCE if people > 1 else LEAST_EVIDENCE
        return bool(gain < least or better - worse < LEAST_TERM_LIKELIHOOD)

    def finish(self) -> None:
        study = self.study
        study.choice = self.compare(study.models)
        study.fits = {person.code: {} for person in study.people}
        for name in study.models:
            sweeps = study.options.sweeps // (1 if name == study.choice.chosen else RIVALS_SHARE)
            draws, variance = self.sample(name, sweeps)

            def fit(own: tuple[Posterior, Floats], variance: Floats = variance) -> ModelFit:
                return summarise(*own, variance, self.needs_own_width, study.options.seed)

            fits = map_threads(fit, zip(self.posteriors[name], draws, strict=True))
            for person, found in zip(study.people, fits, strict=True):
                study.fits[person.code][name] = found

    def sample(self, model: str, sweeps: int) -> tuple[Floats, Floats]:
        """Draws as [person, chain, draw, coordinate], and the variance of the people's prior."""
        posteriors, seed = self.posteriors[model], self.study.options.seed

        def alone(person: int) -> Floats:
            return sample_alone(posteriors[person], sweeps, [seed, 4, person])

        people = range(len(posteriors))
        draws = np.array(map_with_progress(alone, people, self.show_progress, f"sampling {model}"))
        if len(people) > 1:
            # Any summary of lone estimates leans to the prior, and the more surely the more people.
            self.sample_population(model, sweeps // GROUPS_SHARE, f"groups of {model}")
        return draws, posteriors[0].coordinates.prior[1] ** 2

    def sample_population(self, model: str, sweeps: int, what: str) -> Floats:
        """Keeps the population in the study, and returns its people's draws."""
        study, posteriors = self.study, self.posteriors[model]
        total = sum(WARM_UP) + max(sweeps, KEPT)
        with progress(
            show=self.show_progress, desc=f"sampling {what}", unit=" sweeps", total=total
        ) as bar:
            chains = PopulationChains(posteriors, self.group, [study.options.seed, 4])
            draws = sample(chains, sweeps, bar.update)
            bar.total = bar.n
        means, spreads = draws["population"][:, :, :-1], draws["population"][:, :, -1]
        study.populations[model] = Population(
            chains.coordinates, self.groups, np.bincount(self.group), means, spreads
        )
        return np.moveaxis(draws["z"], 2, 0)
