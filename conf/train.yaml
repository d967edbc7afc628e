defaults:
  - _self_
  - task: null  # Each model chooses its default task.
  - model: rbm
  - optional on_task: ${model}_${task}  # A model's other defaults on one task.
  - hardware: auto
  - optional inherited: settings  # Those of the run that start_from names.
  - experiment: null
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none

seed: 0
runs: 1  # Independent networks, trained side by side.
output_dir: null  # By default, a new folder under outputs/.
resume: null  # The folder of a run or sweep to finish.
start_from: null  # The folder of a run, whose trained network begins this one.
checkpoint_seconds: 30
optimized_metric: null  # The metric that a job returns to a sweeper, such as Optuna's.

# smtorch makes and fills the run's folder itself.
hydra:
  output_subdir: null
  run:
    dir: .
  sweep:
    dir: .
  job:
    chdir: false
    config:
      override_dirname:
        exclude_keys: [output_dir]
