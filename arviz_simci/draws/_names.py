"""Choose variables by name, as ArviZ's `var_names` and `filter_vars` do."""

import re
from collections.abc import Hashable, Sequence

from .._messages import warn
from .sources._arrays import MissingNameError, listing


def choose(
    available: Sequence[Hashable], wanted: Sequence[Hashable] | None, filter_vars: str | None
) -> list[Hashable]:
    """Return the chosen names: as they were asked for, or else in the model's order."""
    if wanted is None:
        return list(available)
    known = set(available)
    negated = [name for name in wanted if str(name).startswith("~") and name not in known]
    plain = [name for name in wanted if name not in negated]
    dropped = {name: _matches(str(name)[1:], available, filter_vars) for name in negated}
    if unused := [name for name, matches in dropped.items() if not matches]:
        warn(f"{listing(unused)} excludes nothing. The variables are: {listing(available)}.")
    if negated:
        # As in ArviZ, one exclusion makes the list mean "everything else".
        gone = {name for matches in dropped.values() for name in matches}
        chosen = [name for name in available if name not in gone]
    elif filter_vars:
        found = {name for text in plain for name in _matches(str(text), available, filter_vars)}
        chosen = [name for name in available if name in found]
    else:
        chosen = list(dict.fromkeys(plain))
    if not filter_vars and (missing := [name for name in plain if name not in known]):
        raise MissingNameError(
            f"var_names has {listing(missing)}, which the data lack. "
            f"The variables are: {listing(available)}."
        )
    if not chosen:
        raise ValueError(
            f"var_names={list(wanted)!r} selects no variable. Choose from: {listing(available)}."
        )
    return chosen


def _matches(text: str, available: Sequence[Hashable], filter_vars: str | None) -> list[Hashable]:
    if filter_vars == "regex":
        try:
            pattern = re.compile(text)
        except re.error as error:
            raise ValueError(
                f"var_names has {text!r}, which is not a regular expression ({error}). "
                "Escape it, or use filter_vars='like'."
            ) from error
        return [name for name in available if pattern.search(str(name))]
    if filter_vars == "like":
        return [name for name in available if text in str(name)]
    return [name for name in available if text == str(name)]
