"""Mathematical morphology on NumPy arrays.

Every operator is a function that takes an array, such as `erode`, `label` or `measure`. `read` and
`write` exchange arrays with image files. `pipeline` runs a recipe, and `frames` shows its steps.

>>> import numpy as np, morphcli
>>> morphcli.dilate(np.array([[0, 0, 9, 0, 0]], np.uint8), "rect:3x1")
array([[0, 9, 9, 9, 0]], dtype=uint8)
"""

__version__ = "0.3.0.dev0"


# Each public name is imported on its first use. This keeps the start fast, and it lets the `morph`
# command configure NumPy before NumPy is imported. Type checkers read `__init__.pyi` instead.
def __getattr__(name: str) -> object:
    import os

    # `from morphcli import stages` asks for the attribute before it imports the subpackage.
    is_subpackage = os.path.isdir(os.path.join(os.path.dirname(__file__), name))
    if is_subpackage or (name.startswith("_") and name != "__all__"):
        raise AttributeError(f"module 'morphcli' has no attribute {name!r}")
    from morphcli.api import names

    return globals().setdefault(name, names.ALL if name == "__all__" else names.load(name))


def __dir__() -> list[str]:
    from morphcli.api import names

    return [*names.ALL, "__all__", *(name for name in globals() if name.startswith("__"))]
