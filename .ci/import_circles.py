"""Fails if some files of src import each other in a circle. A re-export counts as the file that it leads to."""

import graphlib
import re
import sys
from pathlib import Path

Module = tuple[str, ...]

USE = re.compile(r"^\s*(pub(?:\([\w ]+\))? )?use ([^;]+);", re.MULTILINE)
QUALIFIED = re.compile(r"(?<![\w:$])[a-z_]\w*(?:::\w+)+")
ONLY_FOR_TESTS = {"tests", "testing", "arbitrary", "fuzzing"}


def paths_in(tree: str) -> list[list[str]]:
    """The paths of a `use` tree, such as `a::{b, c::d}`."""
    head, brace, rest = tree.strip().partition("{")
    prefix = [word.strip() for word in head.split("::") if word.strip()]
    if not brace:
        return [prefix] if prefix else []
    branches = [""]
    depth = 0
    for character in rest[: rest.rindex("}")]:
        depth += (character == "{") - (character == "}")
        if character == "," and depth == 0:
            branches.append("")
        else:
            branches[-1] += character
    return [prefix + path for branch in branches for path in paths_in(branch)]


class Crate:
    """The modules under a folder, each without its comments and unit tests."""

    def __init__(self, source: Path) -> None:
        self.code: dict[Module, str] = {}
        self.folders: set[Module] = set()
        for file in source.rglob("*.rs"):
            module = file.relative_to(source).with_suffix("").parts
            if module[-1] in ("mod", "lib"):
                module = module[:-1]
                self.folders.add(module)
            if not ONLY_FOR_TESTS & set(module):
                text = re.split(r"#\[cfg\(test\)\]\nmod \w+ \{", file.read_text(encoding="utf-8"))[0]
                self.code[module] = re.sub(r"//.*", "", text)

    def defining(self, module: Module, path: list[str]) -> Module | None:
        """The module that defines what a path names, unless that is another crate's."""
        for position, word in enumerate(path):
            name = word.split(" as ")[0]
            if name == "crate":
                module = ()
            elif name == "super":
                module = module[:-1]
            elif (*module, name) in self.code:
                module = (*module, name)
            elif name != "self":
                for _, tree in USE.findall(self.code[module]):
                    for imported in paths_in(tree):
                        if imported[-1].split(" as ")[-1] == name and imported[0] != name:
                            return self.defining(module, imported + path[position + 1 :])
                return module if position > 0 else None
        # Naming a folder uses nothing that is in it.
        return None if module in self.folders else module

    def imports(self, module: Module) -> set[Module]:
        """The other modules whose items this one uses."""
        body = re.sub(r"mod \w+;", "", USE.sub("", self.code[module]))
        paths = [path.split("::") for path in QUALIFIED.findall(body)]
        for is_public, tree in USE.findall(self.code[module]):
            for path in paths_in(tree):
                if not is_public or re.search(rf"\b{re.escape(path[-1])}\b", body):
                    paths.append(path)
        found = (self.defining(module, path) for path in paths)
        return {other for other in found if other is not None and other != module}


def main() -> None:
    crate = Crate(Path(__file__).parent.parent / "src")
    try:
        graphlib.TopologicalSorter({module: crate.imports(module) for module in crate.code}).prepare()
    except graphlib.CycleError as error:
        sys.exit("a circle of imports: " + " <- ".join("::".join(module) for module in error.args[1]))


if __name__ == "__main__":
    main()
