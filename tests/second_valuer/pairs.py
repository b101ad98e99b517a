"""A small set of cases in which every two choices that can meet do meet.

A choice is a (factor, option). `needs[choice]` gives the options that it leaves open to its own factor and to others.
Two choices cannot meet just when they leave some factor no option.
"""

import itertools


def narrowed(open_options, needs):
    both = {factor: options & open_options.get(factor, options) for factor, options in needs.items()}
    return open_options | both if all(both.values()) else None


def possible_pairs(needs):
    return [(a, b) for a, b in itertools.combinations(needs, 2) if narrowed(needs[a], needs[b])]


def covering_cases(needs, random):
    """Builds each case greedily, from the choice that meets the most choices that it has yet to meet."""
    bit = {choice: 1 << place for place, choice in enumerate(needs)}
    unmet = dict.fromkeys(needs, 0)
    for a, b in possible_pairs(needs):
        unmet[a] |= bit[b]
        unmet[b] |= bit[a]
    while any(unmet.values()):
        candidates = random.sample(list(needs), len(needs))
        candidates.sort(key=lambda choice: -unmet[choice].bit_count())
        case, open_options, taken = {}, {}, 0
        while candidates:
            gains = [(unmet[choice] & taken).bit_count() for choice in candidates]
            factor, option = choice = candidates.pop(gains.index(max(gains)))
            if left_open := narrowed(open_options, needs[choice]):
                case[factor], open_options, taken = option, left_open, taken | bit[choice]
                candidates = [other for other in candidates if other[0] != factor]
        for choice in case.items():
            unmet[choice] &= ~taken
        yield case
