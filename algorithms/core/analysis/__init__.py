"""What is read from a model: bodies, slices and sections; and what a survey can detect."""
