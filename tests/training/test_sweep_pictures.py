"""A picture keeps jobs apart whose values differ only far from their ends."""

import pandas as pd

import smtorch
from smtorch.reports.networks import networks_figure
from smtorch.reports.sweep import sweep_figure

ORIGINS = [f"{name}/a_long_folder/checkpoints/last.ckpt" for name in "ab"]


def summary(**metrics):
    jobs = {"job": [0, 1], "start_from": ORIGINS, "status": "finished"}
    return pd.DataFrame(jobs | metrics | {"folder": ["0", "1"], "error": ""})


def test_each_long_value_has_a_point_of_its_own():
    figure = sweep_figure(summary(final_error=[1.0, 3.0]))
    assert len({label.get_text() for label in figure.axes[0].get_xticklabels()}) == 2


def test_each_long_value_has_a_learning_curve_of_its_own(tmp_path):
    for job, perturbation in enumerate([10, 30]):
        task = smtorch.VisuomotorRotation(trials=20, perturbation=perturbation)
        (tmp_path / str(job)).mkdir()
        for name, table in smtorch.RotationNetwork(task).learn().tables().items():
            table.to_csv(tmp_path / str(job) / f"{name}.csv", index=False)
    figure = networks_figure(tmp_path, summary(hand_change=[-10.0, -30.0]))
    labels = [text.get_text() for legend in figure.legends for text in legend.get_texts()]
    assert sum("last.ckpt" in label for label in labels) == 2
