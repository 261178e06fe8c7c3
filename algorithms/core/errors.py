"""The two ways a run ends early."""


class InputError(ValueError):
    """Input that cannot be used. The message is one sentence that names the parameter or file, and the remedy."""


class Cancelled(Exception):
    """The user asked the run to stop."""
