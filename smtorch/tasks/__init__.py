"""What is presented on each trial, and the error that comes back."""
