"""The keys of each result's JSON. A key that one spec loses is a break, though another spec may still have it."""

import json
from collections import defaultdict

# Whether a figure has a Monte Carlo error depends on how it was worked out, which is not promised.
NOT_PROMISED = "monte_carlo_error"


def keys_of(report):
    """For each path to a mapping, its keys, and whether each has a value. A list's items share the path `list[]`."""
    found = defaultdict(dict)

    def walk(path, value):
        if isinstance(value, list):
            for item in value:
                walk(f"{path}[]", item)
        elif isinstance(value, dict) and not path.endswith(NOT_PROMISED):
            for key, item in value.items():
                found[path][key] = found[path].get(key, False) or item is not None
                walk(f"{path}.{key}", item)

    walk("", report)
    return found


def lost_keys(before, now):
    """The paths of the keys that are gone, and of those that had a value and are now null."""
    for path, keys in before.items():
        for key, had_value in keys.items():
            has_value = now.get(path, {}).get(key)
            if has_value is None or (had_value and not has_value):
                yield f"{path}.{key}"


def write_keys(file, results):
    """Many mappings have the same keys, so each set is written once, and is then known by its place."""
    sets, lines = {}, []
    for (job, name), result in results.items():
        places = {
            path: sets.setdefault(json.dumps(keys, ensure_ascii=False), len(sets))
            for path, keys in keys_of(result.to_dict()).items()
        }
        lines.append(f'"{job} {name}": {json.dumps(places, ensure_ascii=False)}')
    separator = ",\n"
    file.write_text(f'{{"sets": [\n{separator.join(sets)}\n], "results": {{\n{separator.join(lines)}\n}}}}\n', "utf-8")


def read_keys(file):
    """What `write_keys` wrote, by job and name."""
    stored = json.loads(file.read_text("utf-8"))
    return {
        tuple(name.split()): {path: stored["sets"][place] for path, place in places.items()}
        for name, places in stored["results"].items()
    }
