"""What a checkpoint or a state dict holds, and which model it may be loaded into."""

from collections.abc import Set
from typing import Any

from smtorch.errors import InputError
from smtorch.files import check_version
from smtorch.models.continuation import LearnerContinuation
from smtorch.tasks.base import own_name

CHECKPOINT_VERSION = 1


class LearnerCheckpoint(LearnerContinuation):
    def get_extra_state(self) -> int:
        return self.position

    def set_extra_state(self, state: int) -> None:
        self.position, self._awaits_network = state, False

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint["smtorch"] = {
            "format_version": CHECKPOINT_VERSION,
            "model": own_name(type(self)),
        }

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        self.check_checkpoint(checkpoint)
        stored = self.stored_arguments(checkpoint)
        former = self._former_settings(stored, checkpoint["hyper_parameters"].keys())
        ours = self._identity() | {f"model.{key}": value for key, value in former.items()}
        _refuse_another_run(self._identity(stored), ours, "checkpoint")
        if former:
            self._build_with(self.settings.model_dump() | former)

    def _former_settings(self, stored: dict[str, Any], written: Set[str]) -> dict[str, Any]:
        """An old script must resume its own checkpoint, though a default has changed since."""
        if self.settings_type.model_fields.keys() <= written:
            return {}
        return {
            key: value
            for key, value in self.settings_type.former_defaults.items()
            if key not in self.settings.model_fields_set and stored[key] == value
        }

    @classmethod
    def check_checkpoint(cls, checkpoint: dict[str, Any]) -> None:
        model = stored_model_name(checkpoint, "The checkpoint")
        if model != cls.name:
            raise InputError(
                f"The checkpoint holds the {model} model, not {cls.name}. "
                "Use the checkpoint that this run wrote."
            )

    @classmethod
    def stored_arguments(cls, checkpoint: dict[str, Any]) -> dict[str, Any]:
        """The arguments that make the model which wrote the checkpoint."""
        return cls.settings_type.former_defaults | checkpoint["hyper_parameters"]

    def _identity(self, stored: dict[str, Any] | None = None) -> dict[str, Any]:
        """All that decides a run's numbers: this model's, or those of the stored arguments."""
        task, settings = self.task, self.settings
        run = {"seed": self.seed, "runs": self.runs, "continued_from": self.continued_from}
        if stored is not None:
            task = self._accept(stored.get("task"))
            given = {key: stored[key] for key in type(settings).model_fields if key in stored}
            settings = self.settings_type(**self.defaults_on(task) | given)
            run = {key: stored.get(key, usual) for key, usual in _USUAL_RUN.items()}
        identity = {"model": self.name, "task": task.name, **run}
        identity["continued_from"] = [
            f"{stage['task']['name']}, weights {stage['weights']}"
            for stage in identity["continued_from"]
        ]
        for group in (task, settings):
            # What a reader remarked about a protocol's file is no part of the protocol.
            values = group.model_dump(mode="json", exclude={"protocol": {"notes"}})
            identity |= {group.prefix + key: value for key, value in values.items()}
        return identity

    def _register_hooks(self) -> None:
        # Plain functions, not methods, so that a copy of the model acts on itself.
        self.register_state_dict_pre_hook(_before_saving)
        self.register_state_dict_post_hook(_after_saving)
        self.register_load_state_dict_pre_hook(_before_loading)
        self.register_load_state_dict_post_hook(_after_loading)


_USUAL_RUN: dict[str, Any] = {"seed": 0, "runs": 1, "continued_from": []}


def _before_saving(model: LearnerCheckpoint, *_: Any) -> None:
    model._catch_up()


def _after_saving(model: LearnerCheckpoint, state: Any, prefix: str, metadata: Any) -> None:
    metadata["smtorch"] = model._identity()


def _before_loading(
    model: LearnerCheckpoint, state: dict[str, Any], prefix: str, metadata: Any, *_: Any
) -> None:
    model._keep(name for name in model.watched if prefix + name in state)
    if f"{prefix}_extra_state" not in state:  # Weights alone, with no position and no curves.
        return
    free = {f"model.{key}" for key in model.hparams if key not in model.structure}
    theirs = {key: value for key, value in metadata.get("smtorch", {}).items() if key not in free}
    _refuse_another_run(theirs, model._identity(), "state dict")
    for name in model._caches:
        state.setdefault(prefix + name, model.get_buffer(name))


def _after_loading(model: LearnerCheckpoint, *_: Any) -> None:
    model._catch_up(always=True)


def _refuse_another_run(theirs: dict[str, Any], ours: dict[str, Any], source: str) -> None:
    differences = [
        f"{key}={_short(value)}, where this model has {_short(ours[key])}"
        for key, value in theirs.items()
        if key in ours and ours[key] != value
    ]
    if differences:
        raise InputError(
            f"The {source} is of another run: {'; '.join(differences[:5])}. To finish that run, "
            "make the model as it was made, or use smtorch.load(path). To train its network "
            "further, on any task, use model.continued(task)."
        )


def _short(value: Any) -> str:
    return str(value) if len(str(value)) <= 60 else f"{str(value)[:57]}..."


def stored_model_name(checkpoint: Any, source: str) -> str:
    """Which model a checkpoint holds, once its format is known to be readable."""
    stamp = checkpoint.get("smtorch", {}) if isinstance(checkpoint, dict) else {}
    check_version(stamp.get("format_version"), CHECKPOINT_VERSION, source)
    return stamp["model"]
