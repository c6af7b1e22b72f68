"""A cache with a budget in bytes."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import TypeVar, cast

from .containers import container_bytes

Value = TypeVar("Value")

BUDGET_BYTES = 5e8
CONTAINER_SHARE = 0.125  # in a small container, leave room for a second cache and for the work
ALWAYS_KEPT = 4  # entries, however large: one step of a recursion needs about as many


class Cache:
    """Keeps computed values. Over its budget, it forgets those that were unused the longest."""

    def __init__(self) -> None:
        self._entries: OrderedDict[Hashable, tuple[object, int]] = OrderedDict()
        self._bytes = 0

    def get(
        self, key: Hashable, compute: Callable[[], Value], size: Callable[[Value], int]
    ) -> Value:
        """The value kept under `key`, or else `compute()`, which takes `size(value)` bytes."""
        if key in self._entries:
            self._entries.move_to_end(key)
            kept, _ = self._entries[key]
            return cast(Value, kept)
        value = compute()
        value_bytes = size(value)
        self._entries[key] = value, value_bytes
        self._bytes += value_bytes
        budget = min(BUDGET_BYTES, CONTAINER_SHARE * container_bytes())
        while self._bytes > budget and len(self._entries) > ALWAYS_KEPT:
            _, (_, freed) = self._entries.popitem(last=False)
            self._bytes -= freed
        return value
