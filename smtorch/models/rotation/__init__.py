"""Tanaka, Sejnowski and Krakauer (2009): a narrowly tuned population learns a rotation."""
