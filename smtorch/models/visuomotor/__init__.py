"""The reaching experiment that every network runs: `task=visuomotor_rotation`."""
