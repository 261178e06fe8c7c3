"""Grid filters, and gridding of lines."""
