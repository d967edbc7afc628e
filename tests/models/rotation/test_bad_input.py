import pytest

from smtorch import Diverged, InputError


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"learning_fraction": 2.0}, "past the stability limit.*below 2"),
        ({"learning_fraction": 1.6, "retention": 0.5}, "below 1.5"),
        ({"tuning_width": 2.0, "targets": 1}, "No unit responds to a target.*model.neurons"),
        ({"tuning": "gaussian"}, "model.tuning='gaussian' is not valid.*narrow"),
        ({"tuning_widht": 20}, "Did you mean model.tuning_width"),
        ({"targets": 0}, "task.targets=0 is not valid: give a count"),
        ({"targets": []}, "give a count"),
        ({"targets": [0, float("nan")]}, "give a count"),
        ({"targets": "0,45"}, "in brackets"),
        ({"perturbation": 400}, "task.perturbation=400"),
        ({"protocol": "absent.csv"}, "no protocol file absent.csv.*tanaka2009"),
        ({"neurons": 10**9}, r"needs about [\d,.]+ GB"),
        ({"runs": 10**10, "shared_order": False}, r"needs about [\d,.]+ GB"),
    ],
    ids=str,
)
def test_bad_settings_are_refused_with_their_cause(network, settings, message):
    with pytest.raises(InputError, match=message):
        network(**settings)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("45,thirty,cursor", "row 3.*'perturbation'.*thirty"),
        (",30,cursor", "row 3.*'target'"),
        ("45,30,blurred", "row 3.*'feedback'.*blurred"),
    ],
)
def test_a_broken_protocol_is_refused_by_row_and_column(network, tmp_path, row, message):
    path = tmp_path / "protocol.csv"
    path.write_text(f"target,perturbation,feedback\n0,30,cursor\n{row}\n90,30,cursor\n")
    with pytest.raises(InputError, match=message):
        network(protocol=path)


def test_the_stability_limit_is_not_too_strict(quiet):
    assert quiet(learning_fraction=1.95, trials=1000).metrics()["final_error"] < 1e-6


def test_noise_that_blows_up_the_weights_gives_no_result(network):
    with pytest.raises(Diverged, match=r"model\.output_noise"):
        network(output_noise=30.0).learn()


def test_results_that_are_undefined_are_left_out(network):
    metrics = network(feedback="none").learn().metrics()
    assert metrics["hand_change"] == pytest.approx(0, abs=1e-9)
    assert not {"time_constant", "transfer_45_share"} & set(metrics)
