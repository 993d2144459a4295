"""Names of things as nouns, in the singular and the plural."""

import re

_IRREGULAR = {"calf": "calves", "leaf": "leaves", "goose": "geese", "mouse": "mice", "ox": "oxen", "larva": "larvae"}
_IRREGULAR |= {"potato": "potatoes", "tomato": "tomatoes", "person": "people", "child": "children", "hoof": "hooves"}
_IRREGULAR |= {name: name for name in ("sheep", "fish", "deer", "salmon", "trout", "shrimp", "cattle", "swine")}


def noun(level: str) -> str:
    """A level's name as a noun: whole plot, or site × treatment."""
    return level.replace("_", " ").replace(":", " × ")


def plural(level: str) -> str:
    """A level's name in the plural."""
    start, space, name = noun(level).rpartition(" ")
    if ":" in level:
        name = f"{name} combinations"
    elif name.lower() in _IRREGULAR:
        name = name[0] + _IRREGULAR[name.lower()][1:]
    elif re.search("[^aeiou]y$", name):
        name = name[:-1] + "ies"
    else:
        name += "es" if name.endswith(("s", "x", "ch", "sh")) else "s"
    return start + space + name


def singular(several: str) -> str:
    """The noun that has this plural, as far as that can be told."""
    start, space, name = several.rpartition(" ")
    own = [one for one, many in _IRREGULAR.items() if many == name]
    found = own[0] if own else re.sub("(?<=[^aeiou])ies$", "y", re.sub("(?<=ch|sh|ss)es$|(?<=x)es$", "", name))
    return start + space + (found if own or found != name else name.removesuffix("s"))


YEAR_WORDS = "year|yr|season|ano|campana|safra|annee|jahr"  # by which a column of years is known, as a pattern
