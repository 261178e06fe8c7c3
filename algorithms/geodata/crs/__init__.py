"""Working frames, projections and the Earth's main field."""
