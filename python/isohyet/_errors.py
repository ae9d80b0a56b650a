"""The exception and the warning of the package."""


class InputError(ValueError):
    """The data or the settings cannot be used. The message names the argument and the cause."""

    __module__ = "isohyet"


class InputWarning(UserWarning):
    """Something was assumed, looks wrong or was set aside. The attribute ``isohyet_notes`` has it all."""

    __module__ = "isohyet"
