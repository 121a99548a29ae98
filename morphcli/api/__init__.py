"""The Python library: everything that `morphcli.__all__` lists.

- `names` lists the public names, and loads each on its first use.
- `functions` makes an operator's function, with the help of `signatures` and `docstrings`.
- `files` has `read` and `write`, which use `loading` and `saving`.
- `recipes` has `pipeline` and `frames`, which use `recipe_run`.
- `arrays` converts between the caller's arrays and `Image` objects. `booleans` converts a mask.
- `annotated`, `masked` and `file_record` define the metadata that an array carries from one call to
  the next. `views` finds out which part of the original a slice shows.
- `messages` delivers warnings and errors to the caller. `wording` rewrites their flags as keywords,
  and `hints` adds advice for the habits of other libraries.
"""
