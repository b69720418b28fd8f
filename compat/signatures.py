"""Fails unless every public signature of a release is still there, with the same types and bounds.

    signatures.py RELEASED TODAY

Each folder holds rustdoc's JSON for the same libraries. The names of parameters, of type parameters and of
private modules make no difference. All else is compared as it is written, so a bound that was loosened or moved to a
`where` clause is reported too.
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

Json = Any

# Where an item is defined, private modules included.
Definition = tuple[str, ...]

# What a signature is made of, for each kind of item that has one. The rest is left to cargo-semver-checks.
SIGNATURE_KEYS = {
    "assoc_const": ["type"],
    "assoc_type": ["generics", "bounds", "type"],
    "constant": ["type"],
    "enum": ["generics"],
    "function": ["generics", "sig"],
    "impl": ["generics", "trait", "for"],
    "static": ["type"],
    "struct": ["generics"],
    "trait": ["generics", "bounds"],
    "type_alias": ["generics", "type"],
}


def main() -> int:
    released_crates = read_crates(Path(sys.argv[1]))
    today_crates = read_crates(Path(sys.argv[2]))
    released_paths = {path for crate in released_crates for path, _ in crate.exports()}
    released = signatures(released_crates, released_paths)
    today = signatures(today_crates, released_paths)
    if not released:
        sys.exit(f"found no signatures in {sys.argv[1]}")

    lost = sorted(released - today)
    for path, text in lost:
        print(f"{path}\n  was {text}", file=sys.stderr)
        for other_path, other_text in sorted(today - released):
            if other_path == path:
                print(f"  is  {other_text}", file=sys.stderr)
    print(f"{len(lost)} of {len(released)} signatures have changed or gone")
    return 1 if lost else 0


class Crate:
    """One library's rustdoc JSON."""

    def __init__(self, file: Path) -> None:
        self.json = json.loads(file.read_text(encoding="utf-8"))

    def items(self, ids: list[int | None]) -> list[Json]:
        """Those of the items that this crate defines."""
        return [self.json["index"][str(id)] for id in ids if str(id) in self.json["index"]]

    def definition(self, id: int) -> Definition:
        return tuple(self.json["paths"][str(id)]["path"])

    def exports(self) -> Iterator[tuple[str, Json]]:
        """Every path that another crate can name, with its item."""
        [root] = self.items([self.json["root"]])
        modules = [(root["name"], root)]
        while modules:
            prefix, module = modules.pop()
            for entry in self.items(module["inner"]["module"]["items"]):
                if entry["visibility"] != "public":
                    continue
                use = entry["inner"].get("use")
                for item in self.items([use["id"] if use else entry["id"]]):
                    if use and use["is_glob"]:
                        modules.append((prefix, item))
                        continue
                    path = f"{prefix}::{use['name'] if use else item['name']}"
                    if "module" in item["inner"]:
                        modules.append((path, item))
                    else:
                        yield path, item

    def members(self, item: Json) -> list[Json]:
        """An item's public fields, variants, impls or associated items."""
        [(kind, inner)] = item["inner"].items()
        if kind not in ("struct", "enum", "variant", "trait", "impl"):
            return []
        ids = inner.get("impls", []) + inner.get("variants", []) + inner.get("items", [])
        shape = inner.get("kind")
        if isinstance(shape, dict):
            [fields] = shape.values()
            ids += fields if isinstance(fields, list) else fields["fields"]
        return [member for member in self.items(ids) if is_promised(member, item)]


def read_crates(folder: Path) -> list[Crate]:
    return [Crate(file) for file in sorted(folder.glob("farreach*.json"))]


def is_promised(member: Json, parent: Json) -> bool:
    if impl := member["inner"].get("impl"):
        # Auto traits are checked by cargo-semver-checks, and blanket impls follow from the others.
        return not impl["is_synthetic"] and impl["blanket_impl"] is None
    if parent["inner"].get("impl", {}).get("trait"):
        # The trait fixes the signatures of its methods.
        return "assoc_type" in member["inner"]
    # What is in an enum or a trait is as visible as that is, which rustdoc calls "default".
    return member["visibility"] in ("public", "default")


def signatures(crates: list[Crate], released_paths: set[str]) -> set[tuple[str, str]]:
    """Each public path, with each signature that it has."""
    names: dict[Definition, str] = {}
    for crate in crates:
        # A type that has several paths goes by the same one in both trees: the first that was released.
        for path, item in sorted(crate.exports(), key=lambda export: (export[0] not in released_paths, export[0])):
            names.setdefault(crate.definition(item["id"]), path)

    found = set()
    for crate in crates:
        waiting: list[tuple[str, Json, Json]] = [(path, item, None) for path, item in crate.exports()]
        while waiting:
            path, item, impl = waiting.pop()
            own_impl = item["inner"].get("impl")
            # An impl with no trait promises nothing but its members, whose signatures repeat its bounds.
            if not own_impl or own_impl["trait"]:
                spelling = Spelling(crate, names, own_impl or impl)
                text = spelling.of_item(item)
                # No other crate can use an impl that is for a private type, or converts from one.
                in_trait_impl = spelling.impl and spelling.impl["trait"]
                if not (in_trait_impl and spelling.names_private_item):
                    found.add((path, text))
            for member in crate.members(item):
                member_path = f"{path}::{member['name']}" if member["name"] else path
                waiting.append((member_path, member, own_impl))
    return found


class Spelling:
    """Writes one item's signature as text, which is the same for the same types."""

    def __init__(self, crate: Crate, names: dict[Definition, str], impl: Json) -> None:
        self.crate = crate
        self.names = names
        self.impl = impl
        # Type parameters and lifetimes, numbered as they are met.
        self.parameters: dict[str, int] = {}
        self.names_private_item = False

    def of_item(self, item: Json) -> str:
        [(kind, inner)] = item["inner"].items()
        if kind == "struct_field":
            return self.of(inner)
        context = ""
        if self.impl and kind != "impl":
            context = f"impl({self.of_keys('impl', self.impl)}) "
        if kind == "function" and inner["header"]["is_async"]:
            context += "async "
        return f"{context}{kind}({self.of_keys(kind, inner)})"

    def of_keys(self, kind: str, inner: Json) -> str:
        return self.of({key: inner[key] for key in SIGNATURE_KEYS.get(kind, [])})

    def of(self, value: Json) -> str:
        """Leaves out what is empty or false, which is most of the JSON."""
        match value:
            case None | False | "'_" | "none":
                return ""
            case str() if value.startswith("'") and value != "'static":
                return self.of_parameter(value)
            case list():
                return ", ".join(filter(None, map(self.of, value)))
            case {"generic": "Self"} if self.impl:
                return self.of(self.impl["for"])
            case {"generic": str(name)}:
                return self.of_parameter(name)
            case {"name": name, "kind": kind}:
                return f"{self.of_parameter(name)}: {self.of(kind)}"
            case {"id": id, "path": _, "args": arguments}:
                text = self.of(arguments)
                return f"{self.of_path(id)}<{text}>" if text else self.of_path(id)
            case {"inputs": inputs, "output": output, "is_c_variadic": _}:
                return f"({self.of([type for _, type in inputs])}) -> ({self.of(output)})"
            case {"tuple": members}:
                return f"({self.of(members)})"
            case {"resolved_path": _} | {"primitive": _} | {"angle_bracketed": _} | {"type": _} if len(value) == 1:
                return self.of(list(value.values()))
            case dict():
                parts = {key: self.of(part) for key, part in value.items()}
                return " ".join(f"{key}({text})" for key, text in parts.items() if text)
            case _:
                return str(value)

    def of_parameter(self, name: str) -> str:
        return f"${self.parameters.setdefault(name, len(self.parameters))}"

    def of_path(self, id: int) -> str:
        definition = self.crate.definition(id)
        if definition in self.names:
            return self.names[definition]
        if definition[0].startswith("farreach"):
            self.names_private_item = True
        return "::".join(definition)


if __name__ == "__main__":
    sys.exit(main())
