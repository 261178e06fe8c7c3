"""Helicopter frequency-domain EM: layered-earth responses, inverted together."""
