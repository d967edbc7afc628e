"""One run or one sweep: the Trainer, the run folder and its checkpoints."""
