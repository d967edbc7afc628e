"""One module per case, found by its file name."""
