"""Takiyama and Okada (2012): neuronal redundancy and the speed of learning."""
