"""Sorts things into groups by what they share."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Sequence


def linked_groups(keys: Sequence[Collection[Hashable]]) -> list[list[int]]:
    """The places of the items that share a key, directly or through other items, in groups and in order."""
    leaders = list(range(len(keys)))

    def leader(place: int) -> int:
        while leaders[place] != place:
            leaders[place] = leaders[leaders[place]]
            place = leaders[place]
        return place

    holders: dict[Hashable, int] = {}
    for place, own in enumerate(keys):
        for key in own:
            leaders[leader(place)] = leader(holders.setdefault(key, place))
    groups: dict[int, list[int]] = defaultdict(list)
    for place in range(len(keys)):
        groups[leader(place)].append(place)
    return list(groups.values())
