"""A new run that begins from a trained network."""

import hashlib
from numbers import Integral
from typing import Any, Self

import torch
from torch import Tensor

from smtorch.errors import InputError
from smtorch.models.state import LearnerState
from smtorch.tasks.base import Task


class LearnerContinuation(LearnerState):
    @property
    def structure(self) -> tuple[str, ...]:
        """The settings that shape the network or act only at its birth, and so cannot change."""
        return ("neurons",)

    @property
    def trials_learned(self) -> int:
        """How far this run has moved its random streams."""
        return self.position

    def may_copy_runs(self, old: Self) -> bool:
        """Whether all of this model's runs can begin from the single run of `old`."""
        return False

    def take_over(self, old: Self) -> None:
        """Copy the network of `old` into this newly built model."""
        theirs = old._network()
        self._keep(name for name in self.watched if name in theirs)
        ours = self._network()
        for name, values in theirs.items():
            if name not in ours:
                continue
            shared = old.runs == 1 and len(values.shape) and len(ours[name]) == self.runs
            if values.shape[shared:] == ours[name].shape[shared:]:
                ours[name].copy_(values)
            elif name not in self._caches:
                raise InputError(
                    f"That would change the shape of the network: {name} is "
                    f"{tuple(values.shape)}, and would be {tuple(ours[name].shape)}. Keep the "
                    "settings and the task keys that decide it, or train a new network."
                )

    def continued(self, task: Task | int | None = None, **changes: Any) -> Self:
        """A new model that begins with this one's network. This one is left as it is.

        Args:
            task: A task, to be done whole; or a number of further trials of the present one,
                without its baseline; or nothing, to do the present one again.
            changes: Settings that leave the network's shape alone, `seed` or `backend`.
        """
        self._catch_up()
        self.check_finite(weights=True)
        if isinstance(task, Integral) and not isinstance(task, bool):
            task = self.task._as_far_as(self.trials_learned).extended(int(task))
        following = self.task if task is None else task
        arguments: dict[str, Any] = {**self.hparams, "trainer_steps": self.trainer_steps}
        if isinstance(following, self.tasks) and following.name != self.task.name:
            suited = self.defaults_on(following)
            arguments |= {key: suited[key] for key in suited.keys() - set(self.structure)}
        self._refuse_another_structure(arguments | changes)
        lineage = [*self.continued_from, self._stage()]
        arguments |= changes | {"task": following, "continued_from": lineage}
        new = type(self)(**arguments)
        if new.runs != self.runs and not (self.runs == 1 and new.may_copy_runs(self)):
            raise InputError(
                f"runs={new.runs} would change the number of networks, which is {self.runs}. "
                "Leave it out, or train new networks."
            )
        with new._own_changes(), torch.no_grad():
            new._awaits_network = False
            new.take_over(self)
            new.refresh()
        return new

    def _refuse_another_structure(self, arguments: dict[str, Any]) -> None:
        known = type(self.settings).model_fields
        for key in (key for key in (*self.structure, "dtype") if key in known):
            was, asked = self.hparams[key], arguments[key]
            if was != (list(asked) if isinstance(asked, tuple) else asked):
                raise InputError(
                    f"model.{key}={asked} would make another network than the trained one, "
                    f"which has {was}. Leave it out, or train a new network."
                )

    def _network(self) -> dict[str, Tensor]:
        kept = self.state_dict().keys() - self._records
        return {name: values for name, values in self.named_buffers(recurse=False) if name in kept}

    def _stage(self) -> dict[str, Any]:
        """What a later run records of this one."""
        digest = hashlib.blake2b(digest_size=8)
        for name, values in sorted(self._network().items()):
            if name not in self._caches:
                digest.update(values.detach().cpu().numpy().tobytes())
        return {
            "task": self.task.stored(),
            "settings": self.settings.model_dump(mode="json"),
            "seed": self.seed,
            "trials": int(self.trials_learned),
            "weights": digest.hexdigest(),
        }
