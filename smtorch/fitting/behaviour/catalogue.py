"""The models that can be fitted, their parameters, and the designs that support them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from smtorch.errors import InputError, suggest
from smtorch.fitting.behaviour.angle import ANGLE, NETWORK, SPACING, STATE_SPACE, TARGETS
from smtorch.fitting.behaviour.schedule import Floats, Schedule, wrap
from smtorch.tasks.reach_schedule import CURSOR

# Signed separations of the state-space model, in the order of its parameters.
SEPARATIONS = np.array([0.0, 45.0, 90.0, 135.0, 180.0, -135.0, -90.0, -45.0])


@dataclass(frozen=True)
class Parameter:
    name: str
    typical: float  # the first start, and the default for simulation
    starts: tuple[float, float]  # further starts are drawn from this range
    lower: float = -math.inf
    upper: float = math.inf
    origin: float = math.nan  # see `solver.Search`


@dataclass(frozen=True)
class Model:
    name: str
    family: int
    parameters: tuple[Parameter, ...]
    description: str

    @property
    def names(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

    @property
    def width_name(self) -> str | None:
        return next((name for name in self.names if name.endswith("width")), None)

    def vector(self, values: Mapping[str, float]) -> Floats:
        """Parameter values in the kernels' order; those not named take their typical value."""
        return np.array([values.get(each.name, each.typical) for each in self.parameters], float)


# All assumed: the ranges cover what is reported for people in rotation experiments.
_RETENTION = Parameter("retention", 0.99, (0.9, 0.999), 0.0, 1.0, 1.001)
_LEARNING = Parameter("learning_fraction", 0.2, (0.02, 0.3), 0.0, 1.0, -0.005)
_BIAS = Parameter("bias", 0.0, (0.0, 0.0), -180.0, 180.0)
_WIDTH = Parameter("width", 30.0, (10.0, 90.0), 2.0, 180.0, 0.0)
_BROAD_SHARE = Parameter("broad_share", 0.15, (0.05, 0.5), 0.0, 1.0, -0.2)
_ONE_STATE = (_RETENTION, _LEARNING, _BIAS)
_TWO_RATE = (
    replace(_RETENTION, name="slow_retention", typical=0.998, starts=(0.95, 0.999)),
    replace(_LEARNING, name="slow_learning_fraction", typical=0.06),
    _BIAS,
    _WIDTH,
    _BROAD_SHARE,
    replace(_RETENTION, name="fast_retention", typical=0.8, starts=(0.4, 0.9)),
    replace(_LEARNING, name="fast_learning_fraction", typical=0.25, starts=(0.05, 0.4)),
)
_STATE_SPACE = (
    Parameter("learning_fraction_at_0", 0.1, (0.02, 0.3)),
    *(Parameter(f"learning_fraction_at_{gap:.0f}", 0.0, (0.0, 0.05)) for gap in SEPARATIONS[1:]),
    *(Parameter(f"initial_state_{slot + 1}", 0.0, (-3.0, 3.0)) for slot in range(TARGETS)),
)

# In order of complexity, which model choice relies on.
MODELS = {
    model.name: model
    for model in (
        Model("one_state", ANGLE, _ONE_STATE, "one state shared by all targets"),
        Model("narrow", ANGLE, (*_ONE_STATE, _WIDTH), "Gaussian generalisation between targets"),
        Model(
            "network",
            NETWORK,
            (*_ONE_STATE, replace(_WIDTH, name="tuning_width", typical=23.0)),
            "the population of narrowly tuned units of Tanaka et al. (2009)",
        ),
        Model(
            "narrow_broad",
            ANGLE,
            (*_ONE_STATE, _WIDTH, _BROAD_SHARE),
            "Gaussian generalisation plus a share that reaches every target",
        ),
        Model("two_rate", ANGLE, _TWO_RATE, "a fast and a slow process that generalise alike"),
        Model(
            "state_space",
            STATE_SPACE,
            _STATE_SPACE,
            "a learning fraction for each of eight separations, as in Tanaka et al. (2009)",
        ),
    )
}


def find_model(name: str) -> Model:
    if name not in MODELS:
        raise InputError(f"There is no model {name!r}. {suggest(name, MODELS)}")
    return MODELS[name]


def check_values(values: Mapping[str, float], models: Iterable[Model]) -> None:
    """Refuse a parameter that none of the models has, or a value outside its range."""
    known = {each.name: each for model in models for each in model.parameters}
    for name, value in values.items():
        if name not in known:
            raise InputError(
                f"None of the chosen models has a parameter {name!r}. {suggest(name, known)}"
            )
        lower, upper = known[name].lower, known[name].upper
        if not (math.isfinite(value) and lower <= value <= upper):
            raise InputError(f"{name} must be a number from {lower:g} to {upper:g}, not {value:g}.")


def on_eight_even_targets(schedule: Schedule) -> bool:
    """Whether every target lies on one ring of directions 45 degrees apart."""
    steps = wrap(schedule.target - schedule.target[0]) / SPACING
    return bool(np.abs(steps - np.round(steps)).max() < 1e-5)


def supported_models(schedules: Sequence[Schedule]) -> list[str]:
    """The models that some schedule can tell from a simpler one."""
    gaps = max(len(np.unique(np.abs(schedule.separations))) - 1 for schedule in schedules)
    paper_design = all(
        schedule.most_targets == TARGETS
        and on_eight_even_targets(schedule)
        and (schedule.feedback == CURSOR).all()
        for schedule in schedules
    )
    needs = {
        "narrow": gaps >= 1,
        "network": gaps >= 1,
        "narrow_broad": gaps >= 2,
        "state_space": paper_design,
    }
    return [name for name in MODELS if needs.get(name, True)]
