"""Lists the names that `morphcli` exports, and loads the object behind each name."""

from importlib import import_module

from morphcli.api.wording import COMMAND_NAMES

#: The public names that are not operators, with the modules that define them.
DEFINING_MODULES = {
    "MorphError": "morphcli.base.errors",
    "MorphWarning": "morphcli.base.errors",
    "UsageError": "morphcli.base.errors",
    "Table": "morphcli.base.table",
    "StructuringElement": "morphcli.elements.element",
    "as_element": "morphcli.api.functions",
    "read": "morphcli.api.files",
    "write": "morphcli.api.files",
    "pipeline": "morphcli.api.recipes",
    "frames": "morphcli.api.recipes",
    "Frames": "morphcli.api.recipes",
}
ALL = sorted([*DEFINING_MODULES, *COMMAND_NAMES])


def load(name: str) -> object:
    """Return the public object with this name. For an unknown name, raise an `AttributeError` that
    suggests a replacement.
    """
    if name in DEFINING_MODULES:
        return getattr(import_module(DEFINING_MODULES[name]), name)
    if name in COMMAND_NAMES:
        from morphcli.api.functions import function_for

        return function_for(COMMAND_NAMES[name])
    from morphcli.api.hints import unknown_attribute

    raise AttributeError(unknown_attribute(name, ALL))
