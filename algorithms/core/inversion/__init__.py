"""Inversion of gravity and magnetic data for density, susceptibility or magnetization vectors."""
