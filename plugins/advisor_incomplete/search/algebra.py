"""Finite fields and groups, as tables of whole numbers."""

import math
from collections.abc import Iterator
from functools import cache
from itertools import product

import numpy as np

from .draws import Integers


def prime_powers(number: int) -> dict[int, int]:
    """Each prime factor, with its power."""
    found: dict[int, int] = {}
    for prime in range(2, math.isqrt(number) + 1):
        while number % prime == 0:
            found[prime], number = found.get(prime, 0) + 1, number // prime
    return found | ({number: 1} if number > 1 else {})


def addition(orders: tuple[int, ...]) -> Integers:
    """The table of the product of cyclic groups of these orders."""
    digits = np.indices(orders).reshape(len(orders), -1)
    return np.asarray(np.ravel_multi_index(tuple(digits[:, :, None] + digits[:, None]), orders, mode="wrap"))


def groups_of_order(order: int) -> Iterator[Integers]:
    """The addition tables of the cyclic group, and of that with the smallest cyclic factors if it is another."""
    yield addition((order,))
    if max((powers := prime_powers(order)).values(), default=1) > 1:
        yield addition(tuple(prime for prime, power in powers.items() for _ in range(power)))


@cache
def finite_field(order: int) -> tuple[Integers, Integers] | None:
    """Its tables of sums and of products; None unless the order is a power of a prime."""
    if len(powers := prime_powers(order)) != 1:
        return None
    ((prime, degree),) = powers.items()
    # An element is a polynomial. The first rule for x^degree under which the powers of x reach them all will do.
    for rule in product(range(prime), repeat=degree):
        element, reached = [0] * (degree - 1) + [1], []
        for _ in range(order - 1):
            reached.append(sum(digit * prime**at for at, digit in enumerate(reversed(element))))
            element = [(digit + element[0] * own) % prime for digit, own in zip([*element[1:], 0], rule, strict=True)]
        if len({0, *reached}) == order:
            break
    exponents, products = np.arange(order - 1), np.zeros((order, order), dtype=np.int64)
    products[np.ix_(reached, reached)] = np.array(reached)[(exponents[:, None] + exponents) % (order - 1)]
    return addition((prime,) * degree), products
