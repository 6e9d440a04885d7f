"""What the policy models raise."""


class PolicyError(ValueError):
    """A model cannot be built or solved from the values given. The message is written for the user.

    `parameter` names the value at fault, where there is one, so that a caller can point to its cell.
    """

    def __init__(self, message: str, *, parameter: str | None = None) -> None:
        super().__init__(message)
        self.parameter = parameter
