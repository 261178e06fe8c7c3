"""Rock properties, what instruments measure, and the fields of prisms that link the two."""
