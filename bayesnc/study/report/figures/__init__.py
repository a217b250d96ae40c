"""Figures that read in print and without colour: every series also has its own marker or dashes."""
