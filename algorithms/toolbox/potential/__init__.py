"""The gravity, susceptibility and magnetization vector inversions."""
