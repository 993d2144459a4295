"""The design type confounded: a factorial in blocks that are too small for it."""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property, partial
from itertools import product
from string import ascii_lowercase

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from advisor.plugin_api import (
    Count,
    Design,
    DesignSpec,
    Factor,
    Factorial,
    FieldError,
    PartialFactorial,
    PlainWords,
    Shuffle,
    Size,
    Treatments,
    check_size,
    hookimpl,
    usual_models,
)

PLUGIN_API = 3
Integers = NDArray[np.int64]
_PRIMES, _MOST_COMBINATIONS = (2, 3, 5), 256
_KEPT = 60  # sets of effects, at each step of the search
_MOST_DISTINCT = 24  # replicates; more repeat those


class Confounded(DesignSpec):
    """A factorial whose replicates are cut into small blocks, at the cost of its highest interactions."""

    plain_words = PlainWords(
        name="A factorial in small blocks",
        use="There are too many combinations for one block. Each gets some, chosen so that no main effect suffers.",
        picture=["ADFG BCEH", "", "ABGH CDEF"],
        questions={
            "replicates": "How many {units} get each combination?",
            "block_size": "How many {units} are in a block? Such as 4 or 8; or with three levels, 3 or 9.",
            "partly": "Shall each replicate give up other interactions, so that all can be tested?",
        },
        defaults={"replicates": "2", "block_size": "4"},
        rare=["partly"],
        is_specialist=True,
    )

    treatments: Treatments
    replicates: Count = Field(description="Units of each combination.")
    block_size: Count = Field(description="Units in a block: a power of the factors' number of levels.")
    partly: bool = Field(True, description="Whether the replicates confound different interactions.")

    @cached_property
    def _effects(self) -> "_Effects":
        treatments = self.treatments
        if (
            not isinstance(treatments, Factorial | PartialFactorial)
            or len(treatments.factors) < 2
            or treatments.outside
        ):
            fix = "Give two or more factors and no controls; for a list, use an alpha design."
            raise FieldError("This design is for a factorial.", key="treatments", fix=fix)
        levels, *others = {len(one) for one in treatments.factors.values()}
        if others or levels not in _PRIMES or len(treatments) > _MOST_COMBINATIONS:
            message = f"All factors must have 2, or 3, or 5 levels, in at most {_MOST_COMBINATIONS} combinations."
            raise FieldError(message, key="treatments", fix="For others, use an alpha design.")
        sizes = [levels**power for power in range(1, 9) if levels**power < len(treatments)]
        if self.block_size not in sizes:
            fix = f"Give {' or '.join(map(str, sizes))}."
            raise FieldError(f"{len(treatments)} combinations do not fall into such blocks.", key="block_size", fix=fix)
        return _Effects(PartialFactorial.of(treatments).combinations, levels)

    def build(self) -> Design:
        if self.replicates < 1:
            raise FieldError("There must be at least one.", key="replicates")
        return self._design(self.replicates)

    @cached_property
    def _blocks(self) -> list[Integers]:
        """Each combination's block, in each of the replicates that differ."""
        return [*self._effects.in_turn(len(self.treatments) // self.block_size, _MOST_DISTINCT if self.partly else 1)]

    def _design(self, replicates: int) -> Design:
        count = len(self.treatments)
        check_size(treatments=count, units=count * replicates)
        blocks = np.array([self._blocks[at % len(self._blocks)] for at in range(replicates)])
        per_replicate = count // self.block_size
        treatments = np.argsort(blocks, axis=1, kind="stable")
        ends = (
            ascii_lowercase if per_replicate <= len(ascii_lowercase) else [f"-{at + 1}" for at in range(per_replicate)]
        )
        labels = [f"{replicate + 1}{end}" for replicate in range(replicates) for end in ends[:per_replicate]]
        smallest = min(self.replicates, 2) if self.partly else 1  # one alone would lose an effect that is planned for
        return Design(
            treatment=Factor(self._treatments(blocks[:_MOST_DISTINCT]), treatments.ravel()),
            factors={"block": Factor(labels, np.arange(treatments.size) // self.block_size)},
            counts=np.ones(treatments.size, dtype=np.int64),
            models=usual_models(blocks=True, replicated=False),
            baseline="two_way",
            randomise=partial(_randomised, treatments.reshape(replicates, per_replicate, -1)),
            how_randomised="The blocks of each replicate are in random order, and so are the treatments of each block.",
            sizes={"replicates": Size(noun="replicates", current=replicates, smallest=smallest, build=self._design)},
        )

    def _treatments(self, blocks: Integers) -> tuple[str, ...]:
        """They are told of any patterns that are constant within the blocks of every replicate."""
        assert isinstance(self.treatments, Factorial | PartialFactorial)
        within = sum(np.eye(len(one)) - (one[:, None] == one) / self.block_size for one in blocks)
        information, patterns = np.linalg.eigh(within)
        lost = patterns[:, information < 1e-9]
        return self.treatments if len(lost.T) == 1 else PartialFactorial.of(self.treatments, lost)


def _randomised(treatments: Integers, shuffle: Shuffle) -> Integers:
    blocks = [own[at] for own in treatments[shuffle(len(treatments))] for at in shuffle(len(own))]
    return np.concatenate([block[shuffle(len(block))] for block in blocks])


class _Effects:
    """The ways to sort the `combinations` (T, factors) into `levels` classes, by a sum of their factors' levels.

    Each way is a part of an effect. In a fraction it is of several, and counts as the one with the fewest factors.
    """

    def __init__(self, combinations: Integers, levels: int) -> None:
        self.levels, factors = levels, ((combinations - combinations[0]) % levels).T
        self.orders = {bytes(len(combinations)): 0}
        newest, order = [0 * factors[0]], 0
        while newest:
            order += 1
            sums = [
                (one + times * factor) % levels for one in newest for factor in factors for times in range(1, levels)
            ]
            new = {key: one for one in sums if (key := _key(one)) not in self.orders}
            self.orders |= dict.fromkeys(new, order)
            newest = [*new.values()]
        self.ways = np.array([np.frombuffer(key, dtype=np.uint8) for key in self.orders], dtype=np.int64)
        places = {key: at for at, key in enumerate(self.orders)}
        self.sums = np.array([[places[_key(row)] for row in (one + self.ways) % levels] for one in self.ways])

    def in_turn(self, blocks: int, replicates: int) -> Iterator[Integers]:
        """Each replicate's blocks. An effect is the dearer to confound the lower it is, and the oftener it has been."""
        orders, times = np.array([*self.orders.values()]), Counter[int]()
        for _ in range(replicates):
            costs = np.where(orders == 1, 1e9, 4.0**-orders) * [(1 + times[at]) ** 3 for at in range(len(orders))]
            lost = self._cheapest(blocks, np.where(orders > 0, costs, 0))
            times.update(lost)
            yield np.unique(self.ways[sorted(lost)].T, axis=0, return_inverse=True)[1].ravel()

    def _cheapest(self, count: int, costs: NDArray[np.float64]) -> frozenset[int]:
        """So many ways, with every sum of them: those that blocks of one replicate take."""
        kept = [frozenset({0})]
        while len(kept[0]) < count:
            grown = {self._with(one, new) for one, new in product(kept, range(len(costs))) if new not in one}
            kept = sorted(grown, key=lambda one: (round(costs[[*one]].sum(), 12), sorted(one)))[:_KEPT]
        return kept[0]

    def _with(self, ways: frozenset[int], new: int) -> frozenset[int]:
        found, moved = set(ways), [*ways]
        for _ in range(1, self.levels):
            found.update(moved := self.sums[new, moved].tolist())
        return frozenset(found)


def _key(classes: Integers) -> bytes:
    return classes.astype(np.uint8).tobytes()


@hookimpl
def advisor_design_types() -> dict[str, type[DesignSpec]]:
    """The design type confounded."""
    return {"confounded": Confounded}
