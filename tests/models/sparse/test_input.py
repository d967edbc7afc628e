import numpy as np
import pytest

from smtorch import InputError


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"threshold": 9}, "model.threshold=9 silences every unit.*Lower the threshold"),
        ({"threshold": 9, "code": "sigmoid"}, "silences every unit"),
        ({"input_weight_sd": 0}, "model.input_weight_sd=0 silences every unit"),
        ({"learning_rate": 0.8}, "stability limit, 0.8 .*Try 0.4"),
        ({"effort_cost": 7.5}, "stability limit, 0.2 "),
        ({"learning_rate": -1}, "model.learning_rate=-1"),
        ({"threshold": float("nan")}, "model.threshold=nan"),
        ({"threshold": -1e200}, "model.threshold=-1e"),
        ({"treshold": 3}, "Did you mean model.threshold"),
        ({"code": "relu"}, "threshold_linear"),
        ({"trained": "both"}, "needs the tanh code"),
        ({"code": "tanh", "threshold": 1}, "has no threshold"),
        ({"code": "tanh", "trained": "input"}, "nothing can be learned"),
        ({"neurons": 10**12}, r"needs about [\d,.]+ GB"),
        ({"targets": 10**7}, r"needs about [\d,.]+ GB"),
        ({"trials": 0}, "task.trials=0"),
        ({"postures": [[1, 3], [0, 0], [3, 1]]}, "has no direction"),
        ({"postures": [[1, 3], [3, 1]]}, "one turn for each posture"),
        ({"muscle_turns": [[1, 2], 0, 0]}, "there are 5 muscles"),
    ],
)
def test_bad_input_is_explained(sparse, settings, message):
    with pytest.raises(InputError, match=message):
        sparse(**settings)


@pytest.mark.parametrize(
    "settings",
    [
        {"targets": 1, "postures": [[1, 1]], "muscle_turns": [0], "neurons": 1, "threshold": -9},
        {"code": "tanh", "trained": "both", "input_weight_sd": 0, "neurons": 20},
    ],
    ids=["one of everything", "nothing ever fires"],
)
def test_a_degenerate_network_still_has_results(sparse, settings):
    model = sparse(trials=1, **settings).learn()
    assert np.isfinite(list(model.metrics().values())).all()
    assert set(model.figures()) == {"learning_curves", "final_errors", "code", "generalisation"}
