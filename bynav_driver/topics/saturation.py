"""Fits whole numbers into a message's fields. ASCII logs can hold ones that are too big.

Packing raises `struct.error` for those, so only a message that was refused need come here.
"""

from collections.abc import Sequence
from typing import Any

from bynav_driver.topics.cdr import Layout, Leaf

_LIMITS = {
    "octet": (0, 255),
    **{f"uint{bits}": (0, (1 << bits) - 1) for bits in (8, 16, 32, 64)},
    **{f"int{bits}": (-(1 << bits - 1), (1 << bits - 1) - 1) for bits in (8, 16, 32, 64)},
}


def saturated(layout: Layout, values: Sequence[Any]) -> list[Any]:
    """`values` are the layout's last leaves, as `Topic.publish` takes them."""
    leaves = layout.leaves[len(layout.leaves) - len(values) :]
    return [_fitted(layout, leaf, value) for leaf, value in zip(leaves, values, strict=True)]


def _fitted(layout: Layout, leaf: Leaf, value: Any) -> Any:
    if item := layout.items.get(leaf.path):
        return [saturated(item, row) for row in value]
    if leaf.type not in _LIMITS:
        return value
    low, high = _LIMITS[leaf.type]
    if leaf.sequence:
        return [min(max(each, low), high) for each in value]
    return min(max(value, low), high)
