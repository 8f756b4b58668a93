"""YAML files of settings, read strictly: plain data, no repeated keys, bounded size."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from seisproc.errors import InputError
from seisproc.text.decoding import read_text

MAX_BYTES = 1 << 20
MAX_DEPTH = 20
MAX_VALUES = 100_000  # counted with aliases expanded, since those multiply
NOTHING = ("", "~", "null")


def read_yaml(path: Path | str) -> Any:
    """Dicts, lists, None and strings. The model that takes them knows which strings are numbers.

    That keeps a file named 010 or no from turning into 8 or False.
    """
    text = read_text(Path(path), MAX_BYTES)
    return parse_yaml(text.expandtabs(4), str(path))


def parse_yaml(text: str, where: str) -> Any:
    """`read_yaml` for text that is already in hand."""
    if _has_too_many_values(text):
        raise _too_large(where)
    try:
        root = yaml.compose(text, yaml.SafeLoader)
    except RecursionError:
        raise _too_large(where) from None
    except (yaml.YAMLError, ValueError, OverflowError) as error:  # bad escapes give the last two
        mark = getattr(error, "problem_mark", None)
        raise InputError(
            f"this is not valid YAML: {getattr(error, 'problem', None) or 'unreadable text'}",
            "Check the indentation (a tab is 4 spaces), and quote values that hold ':', '*' or '{'",
            f"{where}, line {mark.line + 1}" if mark else where,
        ) from None
    return None if root is None else _Builder(where).build(root, 0)


def _has_too_many_values(text: str) -> bool:
    """A quick count, since the loader takes half a minute to build a megabyte of them."""
    with suppress(yaml.YAMLError, ValueError, OverflowError):  # the loader will say what is wrong
        events = yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        depth = count = 0
        for event in events:
            count += isinstance(event, yaml.NodeEvent)
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if count > MAX_VALUES or depth > MAX_DEPTH + 1:
                return True
    return False


def _too_large(where: str) -> InputError:
    return InputError(
        f"it nests deeper than {MAX_DEPTH} levels or holds more than {MAX_VALUES} values",
        "Simplify it, and check for aliases that refer to each other",
        where,
    )


class _Builder:
    def __init__(self, where: str) -> None:
        self.where, self.count = where, 0

    def build(self, node: yaml.Node, depth: int) -> Any:
        self.count += 1
        if depth > MAX_DEPTH or self.count > MAX_VALUES:
            raise _too_large(self.where)
        if not node.tag.startswith("tag:yaml.org,2002:") or "python" in node.tag:
            raise self._error(node, f"the tag '{node.tag}' is not allowed", "Remove it")
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, depth)
        if isinstance(node, yaml.SequenceNode):
            return [self.build(item, depth + 1) for item in node.value]
        is_plain = isinstance(node, yaml.ScalarNode) and node.style is None
        return None if is_plain and node.value.lower() in NOTHING else node.value

    def _mapping(self, node: yaml.MappingNode, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise self._error(
                    key, "a key here is not a plain name", "Quote a value that begins with '{'"
                )
            if key.value in own:
                raise self._error(key, f"the key '{key.value}' appears twice", "Remove one")
            own[key.value] = self.build(value, depth + 1)
        merged = own.pop("<<", [])
        for inherited in merged if isinstance(merged, list) else [merged]:
            if not isinstance(inherited, dict):
                raise self._error(node, "'<<' can only merge keys", "Point it at a mapping")
            own = inherited | own
        return own

    def _error(self, node: yaml.Node, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, f"{self.where}, line {node.start_mark.line + 1}")
