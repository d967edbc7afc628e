"""The sparse network on `visuomotor_rotation`: the paper's wrist, held in its midrange posture."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from smtorch.models.sparse import equations, kernel
from smtorch.models.sparse.network import Network
from smtorch.models.visuomotor.kernel import Share
from smtorch.models.visuomotor.lesson import Lesson, TorchReaches
from smtorch.models.visuomotor.reacher import FAMILIAR, Reacher, State
from smtorch.parallel import map_threads, single_threaded_blas
from smtorch.tasks.directions import unit_vectors
from smtorch.tasks.wrist import Wrist

_FIRST_DRIVE = 0.8  # Times the cosine of the target's distance from the muscle's pull.
_RIDGE = 1e-6


class SparseReacher(Reacher[Any]):
    plastic = ("weights", "input_weights")
    fixed = ("unit_thresholds",)
    gap_advice = "Lower model.threshold, or raise model.neurons or model.familiarisation_trials."

    @property
    def wrist(self) -> Wrist:
        """That of the network's last run on a wrist, if it had one."""
        return (self.model.earlier_wrists() or [Wrist()])[-1]

    @property
    def width(self) -> int:
        return self.settings.neurons

    def network_bytes(self) -> float:
        per_run = 4 * (self.wrist.muscles + 5)
        return 8 * self.settings.neurons * (self.model.runs * per_run + 8 * 360)

    def build_network(self) -> None:
        model, wrist = self.model, self.wrist
        model.draw_network(wrist)
        midrange, one_target = len(wrist.postures) // 2, np.zeros(1)
        model.add_constant("posture", wrist.inputs(one_target)[midrange, 2:])
        model.add_constant("pulls", wrist.pulls(one_target)[midrange])

    def prepare(self) -> None:
        """The least change of W that tunes each muscle's drive to its pull.

        The network's own rule cannot revive a muscle, so alone it may never reach some targets.
        """
        model, wrist = self.model, self.wrist
        targets = unit_vectors(FAMILIAR)
        wanted = _FIRST_DRIVE * targets @ model.pulls.numpy() + self.settings.initial_drive
        inputs = self._inputs(torch.from_numpy(targets)).numpy()

        def change(network: Network) -> np.ndarray:
            codes = network.activity(inputs)
            overlaps = codes @ codes.T + _RIDGE * np.eye(len(codes))
            return np.linalg.solve(overlaps, wanted - codes @ network.weights.T).T @ codes

        with single_threaded_blas():
            for run, values in enumerate(map_threads(change, model.networks(wrist))):
                model.weights[run] += model.tensor(values)

    def take_over(self, old: Any) -> None:
        if self.settings.familiarisation_trials and not self.model.reached_last:
            self.prepare()
        super().take_over(old)

    def _inputs(self, targets: Tensor) -> Tensor:
        return torch.cat([targets, self.model.posture.expand_as(targets)], dim=-1)

    def _code(self, state: State, targets: Tensor) -> Tensor:
        J, thresholds = state["input_weights"], state["unit_thresholds"]
        return equations.activity(self.settings, J, thresholds, self._inputs(targets))

    def outputs(self, state: State, targets: Tensor) -> Tensor:
        drives = self._code(state, targets) @ state["weights"].mT
        return drives.clamp(min=0) @ self.model.pulls.T

    def activity(self, targets: Tensor) -> Tensor:
        code = self._code({name: values[:1] for name, values in self.state().items()}, targets)[0]
        return code[:, code.any(dim=0)]

    def learn_torch(self, state: State, reaches: TorchReaches) -> None:
        settings, P = self.settings, self.model.pulls
        W, J = state["weights"], state["input_weights"]
        for k, shown in enumerate(reaches.shown):
            target = reaches.targets[:, k, None]
            A = self._code(state, target).mT
            u = W @ A
            e = reaches.error(k, (P @ u.clamp(min=0))[..., 0])[..., None]
            if shown:
                step = equations.drive_step(settings, u, P, e)
                if settings.trains_input:
                    J += equations.input_step(J, W, self._inputs(target).mT, step)
                if settings.trains_output:
                    W.addcmul_(step, A.mT)

    def learn_compiled(self, state: State, lesson: Lesson) -> np.ndarray:
        settings, model = self.settings, self.model
        W, J, thresholds = (state[name].numpy() for name in (*self.plastic, *self.fixed))
        rule = kernel.ReachRule(
            kernel.CODES.index(settings.code),
            settings.sigmoid_slope,
            settings.trains_input,
            settings.trains_output,
            settings.learning_rate,
            settings.effort_cost,
            settings.least_learning_drive,
        )
        body = model.posture.double().numpy(), model.pulls.double().numpy()

        def learn(runs: slice, share: Share) -> None:
            kernel.learn_reaches(W[runs], J[runs], thresholds[runs], *body, rule, share)

        return lesson.run_compiled(learn)
