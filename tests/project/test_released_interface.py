"""What a release offered is still there: functions with their arguments, commands with their flags, and study keys.

A release adds a list to `tests/stored/`, made by running this file, and the old lists never change.
"""

import inspect
import sys
from pathlib import Path

import pytest
import typer

import headrace
from headrace.cli.app import app
from headrace.study.json_schema import json_schema

LISTS = sorted((Path(__file__).parents[1] / "stored").glob("interface-*.txt"))


def arguments(name, function):
    yield f"function {name}"
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if each.kind is not each.POSITIONAL_ONLY:
            yield f"keyword {name} {each.name}"
        if each.kind is not each.KEYWORD_ONLY:
            yield f"position {name} {place} {each.name}"
        yield f"needs {name} {each.name}" if each.default is each.empty else f"default {name} {each.name}"


def python_names():
    for name in headrace.__all__:
        thing = getattr(headrace, name)
        yield f"name {name}"
        if inspect.isfunction(thing):
            yield from arguments(name, thing)
        elif inspect.ismodule(thing):
            for plot in thing.__all__:
                yield from arguments(f"{name}.{plot}", getattr(thing, plot))
        else:
            ours = [kind for kind in thing.__mro__ if kind.__module__.startswith("headrace.")]
            members = {member for kind in ours for member in (*vars(kind), *inspect.get_annotations(kind))}
            for member in members:
                if not member.startswith(("_", "model_")):
                    yield f"name {name}.{member}"
                    if inspect.isfunction(method := getattr(thing, member, None)):
                        yield from arguments(f"{name}.{member}", method)


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"command {name}"
        places = [each for each in command.params if each.param_type_name == "argument"]
        yield from (f"argument {name} {place}" for place in range(len(places)))
        for each in command.params:
            if each.required:
                yield f"needs {name} {places.index(each) if each in places else each.opts[0]}"
            if each not in places:
                yield from (f"flag {name} {flag}" for flag in each.opts)


def keys(part, definitions, place=""):
    if "$ref" in part:
        table = part["$ref"].rpartition("/")[2]
        if table == "SeriesFile" and place != "market.price":
            yield f"series {place}"
        else:
            yield from keys(definitions[table], definitions, place)
    for choice in part.get("enum", [part["const"]] if "const" in part else []):
        yield f"choice {place} {choice}"
    for key, inner in part.get("properties", {}).items():
        yield f"key {place}.{key}".replace("key .", "key ")
        yield from keys(inner, definitions, f"{place}.{key}".lstrip("."))
    for inner in (*part.get("anyOf", ()), *part.get("oneOf", ()), *part.get("allOf", ()), part.get("items")):
        if isinstance(inner, dict):
            yield from keys(inner, definitions, place)


def interface():
    schema = json_schema()
    return {*python_names(), *flags(), *keys(schema, schema["$defs"])}


@pytest.mark.parametrize("file", LISTS, ids=lambda file: file.stem)
def test_nothing_released_is_dropped_and_nothing_new_is_needed(file):
    released, now = set(file.read_text(encoding="utf-8").splitlines()), interface()
    assert len(released) > 500
    assert sorted(line for line in released - now if not line.startswith("needs ")) == []
    needs = [line.split()[1:] for line in now - released if line.startswith("needs ")]
    # A function may share a command's name; only a function's arguments are identifiers.
    owners = {f"{'function' if what.isidentifier() else 'command'} {name}" for name, what in needs}
    assert sorted(owners & released) == []


if __name__ == "__main__":
    sys.stdout.writelines(f"{line}\n" for line in sorted(interface()))
