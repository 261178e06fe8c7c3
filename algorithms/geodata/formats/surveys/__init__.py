"""Files of lines and stations."""
