"""Of several tries at each pair of paths, keep one, so that few paths stand for many in the tails.

Each round halves the tries by duels within each pair. The duels are tied together so that of every
two values that are neighbours in a tail, one stays and one goes, and a coin decides each group of
tied duels. So every try is as likely to be kept as any other, and a kept path has the model's law.
"""

import numpy as np

from volt_core.simulation.compiled import compiled, inlined
from volt_core.simulation.stages import BALANCED_TAIL


def balanced_choice(values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """For each pair, the try to keep. `values` is (2 paths, tries, pairs), with 2ⁿ tries."""
    _, tries, pairs = values.shape
    coins = np.unpackbits(rng.bit_generator.random_raw(tries * pairs // 64 + 1).view(np.uint8))
    return _halve(_tails(values), tries, pairs, coins)


@compiled
def _tails(values: np.ndarray) -> np.ndarray:
    """The tries with the lowest values and those with the highest, from the outside inwards.

    A try's number is pair * tries + try. Counting values into fine bins is quicker than a sort.
    """
    _, tries, pairs = values.shape
    flat, first = values.ravel(), values[:, 0].ravel()
    centre = first.mean()
    reach, half = np.float32(3 * np.abs(first - centre).mean() + 1e-30), np.float32(8 * pairs)
    bins, starts = np.empty(len(flat), np.uint32), np.zeros(16 * pairs + 2, np.uint32)
    for i in range(len(flat)):
        away = flat[i] - centre
        place = half + half * away / (abs(away) + reach)
        bins[i] = np.int32(place if place > 0 else 0)
    for place in bins:
        starts[place + 1] += 1
    starts = starts.cumsum()
    order = np.empty(len(flat), np.uint32)
    for row in range(2 * tries):
        for pair, place in enumerate(bins[row * pairs : (row + 1) * pairs]):
            order[np.uint32(starts[place])] = pair * tries + (row & (tries - 1))
            starts[place] += 1
    depth = int(BALANCED_TAIL * len(flat))
    return np.stack((order[:depth], order[::-1][:depth]))


@compiled
def _halve(tails: np.ndarray, tries: int, pairs: int, coins: np.ndarray) -> np.ndarray:
    """In each round, duel d is between the tries in places 2d and 2d + 1, and fills place d."""
    kept, depth = np.arange(tries * pairs), tails.shape[1]
    while len(kept) > pairs:
        duels = len(kept) // 2
        links = np.arange(0, 2 * duels, 2).astype(np.uint32)
        for rank in range(0, depth - 1, 2):
            for tail in range(2):
                one, other = (
                    _leader(links, tails[tail, rank]),
                    _leader(links, tails[tail, rank + 1]),
                )
                if one >> 1 != other >> 1:
                    one, other = max(one, other), min(one, other)
                    links[one >> 1] = other ^ (one & 1) ^ 1
        # A duel links to an earlier one or to itself, so one pass settles them all.
        winners, coins = coins[:duels], coins[duels:]
        for duel in range(duels):
            winners[duel] = winners[links[duel] >> 1] ^ (links[duel] & 1)
            kept[duel] = kept[2 * duel + winners[duel]]
        kept, left = kept[:duels], depth
        for tail in tails:
            count = 0
            for place in tail[:depth]:
                tail[count] = place >> 1
                count += winners[place >> 1] == place & 1
            left = min(left, count)
        depth = left
    return kept % tries


@inlined
def _leader(links: np.ndarray, place: np.uint32) -> np.uint32:
    """The earliest place that stays just when this one does. `links` are of the even places."""
    leader = np.uint32(place)
    while links[leader >> 1] >> 1 != leader >> 1:
        leader = np.uint32(links[leader >> 1] ^ (leader & 1))
    links[place >> 1] = leader ^ (place & 1)
    return leader
