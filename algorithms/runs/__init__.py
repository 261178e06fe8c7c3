"""One job a file, shared by the toolbox and the Python interface, each with its options declared once."""
