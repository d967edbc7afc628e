"""What an experiment could show: simulate people on a protocol, then fit them as `fit` does."""
