"""The YAML of a plan, read as the person who typed it meant it.

PyYAML follows YAML 1.1, in which 1e-3 is text, 010 is 8 and 1:10 is 70.
"""

from __future__ import annotations

import re
from collections.abc import Hashable
from typing import Any

import yaml

from ..support.errors import FileError

FLOAT_TAG = "tag:yaml.org,2002:float"

_FLOAT = re.compile(
    r"""
    [-+]?
    ( (\d+\.?\d*|\.\d+) [eE][-+]?\d+  # with an exponent, as in 1e-3 and 2.5e3
    | \.\d+                           # without a digit before the point, as in -.5
    )$
    """,
    re.VERBOSE | re.ASCII,
)
# A leading zero changes the value only from 010 on; 08 and 09 would be text.
_OTHER_BASE = re.compile(r"[-+]?(0+[1-9]\d+|0+[89]|\d+(:[0-5]?\d)+(\.\d*)?)")


class StrictLoader(yaml.SafeLoader):
    """Refuses a repeated key, which loses a value, and aliases, which can grow without bound."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        """A block of keys and values, in which no key is repeated."""
        mapping = super().construct_mapping(node, deep)
        if len(mapping) < len(node.value):
            raise FileError(
                f"a key is repeated in the block at line {node.start_mark.line + 1}. Keep one."
            )
        return mapping

    def compose_node(self, parent: yaml.Node | None, index: int) -> yaml.Node | None:
        """The next value, which is not an alias."""
        if self.check_event(yaml.AliasEvent):
            raise FileError("it uses a YAML alias. Write the value out.")
        return super().compose_node(parent, index)


class PlanLoader(StrictLoader):
    """Also reads every decimal number as a number, and refuses those in base 8 or 60."""

    def compose_scalar_node(self, anchor: dict[Any, yaml.Node]) -> yaml.ScalarNode:
        """The next single value. One in quotes stays text."""
        node = super().compose_scalar_node(anchor)
        if node.style is None and _OTHER_BASE.fullmatch(node.value):
            raise FileError(
                f"{node.value} at line {node.start_mark.line + 1} is not a decimal number in YAML. "
                "Write numbers without leading zeros, list a range in full, and quote text."
            )
        return node


PlanLoader.add_implicit_resolver(FLOAT_TAG, _FLOAT, list("-+.0123456789"))
