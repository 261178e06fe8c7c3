"""Readers and writers of the formats in which surveys and models are exchanged."""
