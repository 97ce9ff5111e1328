"""Lists what users' programs may rely on, one fact a line.

Run on the checkout of a release, it writes the list that `test_released_surface.py` holds later code to:

    python tests/released_surface.py > tests/released/COMMIT.txt
"""

import ast
import dataclasses
import inspect
import pkgutil
from enum import Enum
from importlib import import_module
from pathlib import Path
from types import NoneType
from typing import Annotated, Literal, get_args, get_origin, get_type_hints

import typer.main
from pydantic import BaseModel

import bestimate
from bestimate.cli.main import application
from bestimate.flows.graph import STEPS
from bestimate.params.settings import Settings
from bestimate.schemas import catalogue

PREFECT_ENTRY_POINTS = ("bestimate.flows.prefect_flow.valuation", "bestimate.flows.prefect_schedule.close")


def resolve(dotted):
    module, _, name = dotted.rpartition(".")
    return getattr(import_module(module), name)


def argument_facts(dotted, function):
    """A new argument without a default would break old calls too, so the number of those is a fact."""
    parameters = inspect.signature(function).parameters.values()
    needed = 0
    for place, parameter in enumerate(parameters, start=1):
        where = "by name" if parameter.kind == parameter.KEYWORD_ONLY else f"at {place}"
        yield f"argument {dotted} {parameter.name} {where}"
        if isinstance(parameter.default, str | int | float | NoneType):
            yield f"default {dotted} {parameter.name} = {parameter.default!r}"
        if parameter.default is parameter.empty:
            needed += 1
    yield f"needs {dotted} {needed} arguments"


def object_facts(dotted, value):
    yield f"name {dotted}"
    if inspect.isfunction(value):
        yield from argument_facts(dotted, value)
    if inspect.isclass(value) and value.__module__.startswith("bestimate"):
        if dataclasses.is_dataclass(value):
            yield from argument_facts(dotted, value)
        for name, member in inspect.getmembers(value):
            if not name.startswith("_") and not hasattr(Exception, name):
                yield f"name {dotted}.{name}"
                if inspect.isfunction(member) or inspect.ismethod(member):
                    yield from argument_facts(f"{dotted}.{name}", member)


def python_facts():
    for name in bestimate.__all__:
        yield from object_facts(f"bestimate.{name}", getattr(bestimate, name))
    for entry in pkgutil.iter_modules(import_module("bestimate.methods").__path__, "bestimate.methods."):
        module = import_module(entry.name)
        for statement in ast.parse(Path(module.__file__).read_bytes()).body:
            for name in names_defined_by(statement):
                if not name.startswith("_"):
                    yield from object_facts(f"{entry.name}.{name}", getattr(module, name))


def names_defined_by(statement):
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return [statement.name]
    if isinstance(statement, ast.Assign | ast.AnnAssign):
        targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
        return [node.id for target in targets for node in ast.walk(target) if isinstance(node, ast.Name)]
    return []


def step_facts():
    for step in STEPS:
        yield f"step {step.name} in {step.function.__module__}"
        yield from argument_facts(f"step:{step.name}", step.function)
        for field, slot in step.tables_out.items():
            yield f"gives step:{step.name} {slot.name} as {field}"


def prefect_facts():
    for dotted in PREFECT_ENTRY_POINTS:
        flow = resolve(dotted)
        yield f"flow {dotted} {flow.name}"
        yield from argument_facts(dotted, flow.fn)


def command_facts():
    for name, command in typer.main.get_command(application()).commands.items():
        yield f"command {name}"
        for parameter in command.params:
            flags = [flag for flag in (*parameter.opts, *parameter.secondary_opts) if flag.startswith("-")]
            for flag in flags:
                yield f"flag {name} {flag}"
    for command in application().registered_commands:
        name = command.name or command.callback.__name__.replace("_", "-")
        for option, hint in get_type_hints(command.callback).items():
            for kind in (hint, *get_args(hint)):
                if inspect.isclass(kind) and issubclass(kind, Enum):
                    yield from (f"choice {name} {option} {choice.value}" for choice in kind)


def key_facts(hint=Settings, key=""):
    if get_origin(hint) is Literal:
        yield from (f"value {key} {choice}" for choice in get_args(hint))
    elif get_origin(hint) is Annotated:
        yield from key_facts(get_args(hint)[0], key)
    elif get_origin(hint):
        for part in get_args(hint):
            yield from key_facts(part, key)
    elif inspect.isclass(hint) and issubclass(hint, BaseModel):
        for name, field in hint.model_fields.items():
            inner_key = f"{key}.{name}".lstrip(".")
            yield f"key {inner_key}"
            yield from key_facts(field.annotation, inner_key)


def table_facts():
    for model in catalogue.models():
        if model.traits().public:
            for name, dtype in model.types().items():
                yield f"column {model.traits().name}.{name} {dtype.base_type().__name__}"


def module_facts():
    root = Path(bestimate.__file__).resolve().parent
    for folder in (
        "cli",
        "demo",
        "flows",
        "methods",
        "params",
        "qrt",
        "readers",
        "reports",
        "schemas",
        "sql",
        "store",
        "tasks",
    ):
        for file in (root / folder).rglob("*.py"):
            parts = file.relative_to(root).with_suffix("").parts
            yield "module " + ".".join(["bestimate", *parts]).removesuffix(".__init__")


def surface():
    kinds = (python_facts, step_facts, prefect_facts, command_facts, key_facts, table_facts, module_facts)
    return {fact for facts in kinds for fact in facts()}


if __name__ == "__main__":
    print("\n".join(sorted(surface())))
