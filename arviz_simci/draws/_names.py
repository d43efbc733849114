"""Choose variables by name, as ArviZ's `var_names` and `filter_vars` do."""

import re
from collections.abc import Collection, Hashable, Mapping, Sequence

from .._messages import MissingNameError, listing, warn


def choose(
    available: Sequence[Hashable],
    wanted: Sequence[Hashable] | None,
    filter_vars: str | None,
    families: Mapping[Hashable, str] = {},
    hidden: Collection[Hashable] = (),
) -> list[Hashable]:
    """Return the chosen names: as they were asked for, or else in the model's order.

    A name among the values of `families` stands for all its members. `hidden` names are chosen
    only by asking for exactly them.
    """
    members: dict[Hashable, list[Hashable]] = {}
    for name in available:
        if name in families:
            members.setdefault(families[name], []).append(name)
    known = set(available)
    # A variable's own name goes before a family's.
    members = {stem: names for stem, names in members.items() if stem not in known}
    shown = [name for name in available if name not in hidden]
    if wanted is None:
        return shown

    def matching(text: str) -> list[Hashable]:
        found = _matches(text, [*available, *members], filter_vars)
        return [name for each in found for name in members.get(each, [each])]

    negated = [name for name in wanted if str(name).startswith("~") and name not in known]
    plain = [name for name in wanted if name not in negated]
    if not filter_vars:
        plain = [name for each in plain for name in members.get(each, [each])]
    dropped = {name: matching(str(name)[1:]) for name in negated}
    if unused := [name for name, matches in dropped.items() if not matches]:
        warn(f"{listing(unused)} excludes nothing. The variables are: {listing(shown)}.")
    if negated:
        # As in ArviZ, one exclusion makes the list mean "everything else".
        gone = {name for matches in dropped.values() for name in matches}
        chosen = [name for name in shown if name not in gone]
    elif filter_vars:
        found = {name for text in plain for name in matching(str(text))}
        chosen = [name for name in shown if name in found]
    else:
        chosen = list(dict.fromkeys(plain))
    if not filter_vars and (missing := [name for name in plain if name not in known]):
        raise MissingNameError(
            f"var_names has {listing(missing)}, which the data lack. "
            f"The variables are: {listing(shown)}."
        )
    if not chosen:
        raise ValueError(
            f"var_names={list(wanted)!r} selects no variable. Choose from: {listing(shown)}."
        )
    return chosen


def maybe_chosen(
    available: Sequence[Hashable], wanted: Sequence[Hashable] | None, filter_vars: str | None
) -> list[Hashable]:
    """Return at least the names that `choose` will, and leave it to complain."""
    if wanted is None:
        return list(available)
    if negated := [str(name)[1:] for name in wanted if str(name).startswith("~")]:
        gone = {name for text in negated for name in _matches(text, available, filter_vars)}
        return [name for name in available if name not in gone]
    return [name for text in wanted for name in _matches(str(text), available, filter_vars)]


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
