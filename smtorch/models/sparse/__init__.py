"""Takiyama (2015): sensorimotor transformation by a sparse random code."""
