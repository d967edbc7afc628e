"""Hydra's own flags and habits, and the limits on presets and sweeps."""

from pathlib import Path

import pytest
import yaml

ALIASES = "a0: &a0 [1, 1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(25))
CHAIN = "a0: &a0 [1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}]\n" for i in range(40))
ECHOES = "".join(f"a{i}: ${{a{i + 1}}}${{.a{i + 1}}}\n" for i in range(50)) + "a50: x\nseed: ${a0}"


def test_the_configuration_can_be_shown_in_each_of_hydras_ways(smtorch):
    def shown(*words):
        status, out, _ = smtorch("train", *words)
        assert status == 0 and not list(Path().iterdir())
        return out

    job = yaml.safe_load(shown("--cfg", "job", "--resolve", "+note=pilot", "seed=${runs}"))
    assert (job["note"], job["seed"]) == ("pilot", 1)
    own = yaml.safe_load(shown("--cfg", "hydra", "-m", "seed=1,2", "hydra/launcher=slurm"))
    assert list(own) == ["hydra"] and own["hydra"]["launcher"]["mem_gb"] == 4
    assert (
        shown("+experiment=sparse_smoke", "-c", "all", "-p", "model.code") == "threshold_linear\n"
    )
    assert "model/sparse" in shown("--info", "model=sparse")
    assert "Config search path" not in shown("--info", "defaults")


def test_a_users_own_top_level_file_is_used_and_remembered(smtorch, echo):
    Path("mine").mkdir()
    text = "defaults: [train, _self_]\nsize: 5\nmodel:\n  neurons: ${size}\n"
    Path("mine/lab.yaml").write_text(text)
    echo.stop_at = ["0"]
    smtorch("train", "-m", "-cd", "mine", "--config-name", "lab", "size=6,7", "output_dir=sweep")
    echo.stop_at = []
    assert smtorch("train", "resume=sweep")[0] == 0
    assert "neurons: 7" in Path("sweep/1/config.yaml").read_text()

    Path("mine/hardware").mkdir()
    Path("mine/hardware/auto.yaml").write_text("threads: 3")
    assert "threads: 3" in smtorch("train", "--config-path", "mine", "--cfg", "job")[1]


def test_a_single_run_keeps_an_added_key_and_its_presets_folder(smtorch, preset, no_figures):
    own = preset(
        "defaults: [redundant_smoke]\nhydra: {run: {dir: 'by_${note}'}}", encoding="utf-8-sig"
    )
    status, _, err = smtorch("train", *own, "+note=pilot", "optimized_metric=final_eror")
    assert status == 2 and "Did you mean final_error?" in err
    assert "note: pilot" in Path("by_pilot/config.yaml").read_text()
    assert Path("by_pilot/metrics.json").exists()


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("hydra/launcher=slurm", "needs -m"),
        ("hydra/launcher=joblib", "needs -m"),
        ("resume=nowhere hydra/launcher=slurm", "needs a sweep"),
        ("+sed=1", "Did you mean seed?"),
        ("model=sparse +threshold=1", "Did you mean model.threshold?"),
        ("-m model=sparse,lwpr model.threshold=1", "There is no setting model.threshold"),
        ("-m hydra/launcher=joblib hydra.launcher.njobs=1", "Did you mean hydra.launcher.n_jobs?"),
        ("-m hydra/launcher=basic,joblib", "cannot sweep its own settings"),
        ("-m seed=1,2 hydra.sweep.subdir=same", "would share the folder"),
        ("-m hydra.sweep.subdir=../out", "no folder inside"),
        ("-m seed=range(10000000)", "10,000,000 jobs, and a sweep may have 100,000"),
        ("-m seed=range(1000) runs=range(1000)", "1,000,000 jobs"),
        ("-m seed=shuffle(range(0,inf))", "countless jobs"),
        ("-m seed=range(0,1,0)", "step of 0"),
        ("-m seed=range(0)", "no jobs"),
        ("-m seed=interval(0,1)", "no fixed values"),
        ("seed=range(10000000)", "Add -m"),
        ("--config-name=nowhere", "no config named nowhere"),
        ("--resolve", "go with --cfg"),
        ("~seed", "has no seed"),
        ("model=1", "must be a string"),
    ],
)
def test_a_bad_command_gets_one_line_and_leaves_nothing(smtorch, words, advice):
    status, _, err = smtorch("train", *words.split())
    assert (status, len(err.splitlines())) == (2, 1) and advice in err
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("advice", "text", "encoding"),
    [
        ("more than 20,000 values", ALIASES, "utf-8"),
        ("more than 20,000 values", "a: &a [*a]", "utf-8"),
        ("30 levels", "a: " + "[" * 5000 + "]" * 5000, "utf-8"),
        ("30 levels", CHAIN, "utf-8"),
        ("fewer interpolations", ECHOES, "utf-8"),
        ("larger than 1 MB", "#" * 1_000_000, "utf-8"),
        ("includes itself", "defaults: [own]", "utf-8"),
        ("own.yaml, line 2: not UTF-8", "seed: 1  # 30°", "cp1252"),
        ("Save the file as UTF-8", "seed: 1", "utf-16"),
        ("own.yaml, line 3: not valid YAML", "seed: 1\n\truns: 2", "utf-8"),
        ("holds no settings", "- seed", "utf-8"),
        ("There is no setting lr", "lr: 1", "utf-8"),
        ("needs -m", "defaults: [override /hydra/launcher: slurm]", "utf-8"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_preset_gets_one_line(smtorch, preset, advice, text, encoding):
    status, _, err = smtorch("train", *preset(text, encoding=encoding))
    assert (status, len(err.splitlines())) == (2, 1) and advice in err


def test_a_swept_preset_cannot_lose_its_launcher(smtorch, preset):
    folder, _ = preset("defaults: [override /hydra/launcher: slurm]")
    status, _, err = smtorch("train", "-m", folder, "experiment=rbm_smoke,own")
    assert status == 2 and "asks for another launcher" in err


@pytest.mark.parametrize("grid", ["+hydra.sweeper.params={runs:2}", "+hydra.sweeper.params.runs=2"])
def test_only_a_files_grid_can_be_changed_as_hydra_sweeper_params(smtorch, preset, grid):
    status, _, err = smtorch("train", "-m", grid)
    assert status == 2 and "-m KEY=VALUE,VALUE" in err
    own = preset("hydra: {sweeper: {params: {seed: '1,2'}}}")
    assert "runs: 2" in smtorch("train", "-m", *own, grid, "--cfg", "job")[1]
