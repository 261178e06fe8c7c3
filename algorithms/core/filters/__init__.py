"""Wavenumber filters, and gridding by equivalent sources."""
