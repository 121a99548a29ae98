"""The steps of an operator, told to whoever makes frames of them.

With no viewer, each function here returns at once.
"""

from morphcli.stages.notation import sub, sup, times, united
from morphcli.stages.stage import Content, Probe, Rank, Stage, Term
from morphcli.stages.telling import (
    Iterations,
    Source,
    Traits,
    alias,
    letter_of,
    of_an_operator,
    rename,
    show,
    term_of,
)
from morphcli.stages.viewing import (
    dual,
    edited,
    seen_through,
    unwatched,
    viewer,
    watching,
    within,
)

__all__ = [
    "Content",
    "Iterations",
    "Probe",
    "Rank",
    "Source",
    "Stage",
    "Term",
    "Traits",
    "alias",
    "dual",
    "edited",
    "letter_of",
    "of_an_operator",
    "rename",
    "seen_through",
    "show",
    "sub",
    "sup",
    "term_of",
    "times",
    "united",
    "unwatched",
    "viewer",
    "watching",
    "within",
]
