"""Data sets: their readings, noise and regional, their misfit, and the verdict on a fit."""
