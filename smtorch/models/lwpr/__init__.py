"""Marongelli and Thoroughman (2013): receptive fields that learn their own width."""
