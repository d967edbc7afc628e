defaults:
  - _self_
  - task: null  # Each model chooses its default task.
  - model: rbm
  - optional on_task: ${model}_${task}  # A model's other defaults on one task.
  - hardware: auto
  - experiment: null
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none

seed: 0
runs: 1  # Independent networks, trained side by side.
output_dir: null  # By default, a new folder under outputs/.
resume: null  # The folder of a run or sweep to finish.
checkpoint_seconds: 30

# smtorch makes and fills the run's folder itself.
hydra:
  output_subdir: null
  run:
    dir: .
  job:
    chdir: false
