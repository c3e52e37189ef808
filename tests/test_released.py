"""No released name, class member, argument, command or flag is ever lost.

`released.txt` lists them, one a line. At a release, add the new lines that this file prints when
it is run as a script. Never change or remove a line.
"""

import importlib
import inspect
from inspect import Parameter, Signature
from pathlib import Path

import click
import pytest

from tdgen_pipeline._cli import main

PACKAGES = [
    "tdgen.flight",
    "tdgen.theory",
    "tdgen.relaxation",
    "tdgen.trial",
    "tdgen_pipeline",
    "tdgen",
]
ARITHMETIC = ["add", "radd", "sub", "rsub", "mul", "rmul", "truediv", "neg", "pos"]
OPERATORS = {f"__{name}__" for name in ("call", *ARITHMETIC)}
POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
VARIADIC = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


def arguments_of(thing):
    """The arguments' names, order and kinds, and which have a default. Empty for a value."""
    own = (getattr(thing, "__module__", None) or "").startswith("tdgen")
    if not (own and callable(thing)) or hasattr(thing, "__members__"):
        return ""
    if hasattr(thing, "model_fields"):  # Once it is used, a model's signature lists its fields.
        thing = thing.__init__
    try:
        parameters = inspect.signature(thing).parameters.values()
    except ValueError:  # An exception's class.
        return ""
    bare = [
        Parameter(p.name, p.kind, default=p.empty if p.default is p.empty else ...)
        for p in parameters
        if p.name != "self"
    ]
    return str(Signature(bare)).replace("Ellipsis", "...")


def members_of(kind):
    names = {*getattr(kind, "__members__", ()), *getattr(kind, "model_fields", ())}
    for base in kind.__mro__:
        if base.__module__.startswith("tdgen"):
            names |= {*vars(base), *vars(base).get("__annotations__", ())}
    operators = names & OPERATORS
    return sorted(operators | {name for name in names if not name.startswith(("_", "model_"))})


def python_names(wanted=lambda path: True):
    found = {}
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            if not wanted(path := f"{package.__name__}.{name}"):
                continue
            thing = getattr(package, name)
            found[path] = arguments_of(thing)
            if inspect.isclass(thing):
                for member in members_of(thing):
                    found[f"{path}.{member}"] = arguments_of(getattr(thing, member, None))
    return found


def command_lines():
    context = click.Context(main)
    commands = {f"tdgen {n}": main.get_command(context, n) for n in main.list_commands(context)}
    for name, command in {"tdgen": main, **commands}.items():
        yield name
        places = [p for p in command.params if isinstance(p, click.Argument)]
        yield from (f"{name} <argument {number + 1}>" for number in range(len(places)))
        for option in command.params:
            if isinstance(option, click.Option):
                for flag in option.opts + option.secondary_opts:
                    yield f"{name} {flag}" + ("" if option.is_flag or option.count else " VALUE")
                    yield from (f"{name} {flag} {c}" for c in getattr(option.type, "choices", ()))


def parsed(arguments):
    names = {}
    exec(f"def f{arguments}: pass", names)
    return inspect.signature(names["f"]).parameters


def still_takes(released, today):
    """Whether every call that the released arguments allowed still means the same."""
    if not (released and today):
        return not released
    old, new = parsed(released), parsed(today)
    before, now = (
        [(p.name, p.kind) for p in s.values() if p.kind in POSITIONAL] for s in (old, new)
    )
    needed = {p.name for p in new.values() if p.default is p.empty and p.kind not in VARIADIC}
    return (
        now[: len(before)] == before
        and all(name in new for name in old)
        and all(name in old and old[name].default is Parameter.empty for name in needed)
    )


def released_lines():
    lines = Path(__file__).with_name("released.txt").read_text(encoding="utf-8").splitlines()
    return [line for line in lines if line and not line.startswith("#")]


def test_every_released_name_and_argument_is_kept():
    released = {line.partition("(")[0] for line in released_lines()}
    today, lost = python_names(released.__contains__), []
    for line in released_lines():
        name, bracket, rest = line.partition("(")
        if "." in name and not (name in today and still_takes(bracket + rest, today[name])):
            lost.append(f"{line}  is now  {today.get(name, 'missing')}")
    assert lost == []


def test_every_released_command_and_flag_is_kept():
    today = set(command_lines())
    assert [line for line in released_lines() if "." not in line and line not in today] == []


@pytest.mark.parametrize(
    ("today", "kept"),
    [
        ("(a, b=..., d=..., *, c=..., e=...)", True),
        ("(b, a=..., *, c=...)", False),
        ("(a, b, *, c=...)", False),
        ("(a, *, b=..., c=...)", False),
        ("(a, b=...)", False),
        ("(a, b=..., *, c=..., e)", False),
        ("", False),
    ],
)
def test_each_kind_of_break_is_noticed(today, kept):
    assert still_takes("(a, b=..., *, c=...)", today) == kept


if __name__ == "__main__":
    print(*(name + arguments for name, arguments in sorted(python_names().items())), sep="\n")
    print(*command_lines(), sep="\n")
