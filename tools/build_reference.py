"""Writes docs/reference from the code. A test fails while it is stale.

python -m uv run python tools/build_reference.py
"""

import json
import re
from collections.abc import Iterable, Iterator
from datetime import date
from functools import cache
from importlib import import_module
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import typer.main
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from bestimate.cli.main import application
from bestimate.flows.engine.graph import STEPS, AnyStep, upstream
from bestimate.params import json_schema
from bestimate.params.settings import Settings
from bestimate.schemas import catalogue

DOCS = Path(__file__).parent.parent / "docs"
GENERATED = "<!-- Written by tools/build_reference.py. Change the code, and run that. -->"
WORDS = {str: "text", float: "number", int: "whole number", bool: "true or false", date: "date"}
SQL_TYPES = {"String": "text", "Float64": "number", "Int64": "whole number", "Boolean": "true or false"}


def table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    lines = [[*header], ["---" for _ in header], *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


def described(hint: Any, key: str, inner: dict[type[BaseModel], list[str]]) -> str:
    """A type in words. The tables that it names are added to `inner`, with their keys."""
    origin = get_origin(hint)
    parts = get_args(hint)
    if origin is Annotated:
        return described(parts[0], key, inner)
    if origin in (Union, UnionType):
        return ", or ".join(dict.fromkeys(described(part, key, inner) for part in parts if part is not NoneType))
    if origin is Literal:
        return ", ".join(f"`{choice}`" for choice in parts)
    if origin in (list, tuple):
        return f"list of ({described(parts[0], f'{key}[]', inner)})"
    if origin is dict:
        return f"by name ({described(parts[1], f'{key}.NAME', inner)})"
    if isinstance(hint, type) and issubclass(hint, BaseModel):
        inner.setdefault(hint, []).append(key)
        return "table"
    return WORDS.get(hint, "any")


def default_of(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    plain = isinstance(field.default, str | float | int) or (isinstance(field.default, list) and field.default)
    return f"`{json.dumps(field.default)}`" if plain else ""


def mentions(key: str, within: str, pages: dict[str, set[str]]) -> str:
    """A common word may mean something else on another page, so those that also name its table count first."""
    parents = set(re.findall(r"[a-z_]+", within)[-1:]) - {"segments"}
    with_key = [page for page, words in pages.items() if key in words]
    with_its_table = [page for page in with_key if parents <= pages[page]]
    return ", ".join(f"[{page.removesuffix('.md')}](../{page})" for page in (with_its_table or with_key)[:3])


def settings() -> Iterator[str]:
    yield "# Settings"
    yield (
        "Every key of `valuation.toml`, with the pages that mention it. `[defaults]` takes any key of a segment, and a "
        "path alone stands for `{ path = ... }`. `bestimate init` puts [a JSON Schema](valuation.schema.json) beside "
        "the file, which gives completion in editors that read `#:schema`."
    )
    pages = {
        page.name: set(re.findall(r"\w+", " ".join(re.findall(r"```.*?```|`[^`]+`", page.read_text("utf-8"), re.S))))
        for page in sorted(DOCS.glob("*.md"))
    }
    keys_of: dict[type[BaseModel], list[str]] = {Settings: [""]}
    rows: dict[type[BaseModel], list[list[str]]] = {}
    while model := next((group for group in keys_of if group not in rows), None):
        rows[model] = [
            [
                f"`{name}`",
                described(field.annotation, f"{keys_of[model][0]}.{name}".lstrip("."), keys_of),
                default_of(field),
                mentions(name, keys_of[model][0], pages),
            ]
            for name, field in model.model_fields.items()
        ]
    for model in sorted(rows, key=lambda group: keys_of[group][0])[1:]:
        first, *others = dict.fromkeys(keys_of[model])
        yield f"## `{first}`"
        if others:
            yield f"Also {', '.join(f'`{key}`' for key in others)}."
        yield table(["Key", "Takes", "Default", "See"], rows[model])


def tables() -> Iterator[str]:
    yield "# Tables"
    yield (
        "A column is a number unless it says otherwise, and may be null if it has a `?`. The bold ones name a row. "
        "`steps` has each `step`, its `status` (`ran` or `reused`) and its `seconds`."
    )
    public = [model for model in catalogue.models() if model.traits().public]
    for model in sorted(public, key=lambda model: model.traits().name):
        traits = model.traits()
        columns = []
        for name, column in model.to_schema().columns.items():
            shown = f"**`{name}`**" if name in traits.key else f"`{name}`"
            if column.nullable:
                shown += "?"
            polars_type = model.types()[name].base_type().__name__
            kind = SQL_TYPES.get(polars_type, polars_type.lower())
            if kind != "number":
                shown += f" ({kind})"
            columns.append(shown)
        yield f"## `{traits.name}`"
        yield " ".join((model.__doc__ or "").split())
        yield ", ".join(columns)


def commands() -> Iterator[str]:
    yield "# Commands"
    group: Any = typer.main.get_command(application())
    by_heading = {"bestimate": group} | {f"bestimate {name}": command for name, command in group.commands.items()}
    for heading, command in by_heading.items():
        yield from (f"## `{heading}`", " ".join(command.help.split()))
        yield table(["Takes", "For"], ([f"`{as_typed(option)}`", option.help or ""] for option in command.params))


def as_typed(parameter: Any) -> str:
    if parameter.opts[0].startswith("-"):
        return ", ".join([*parameter.opts, *parameter.secondary_opts])
    return parameter.metavar or parameter.name.upper()


@cache
def all_before(step: AnyStep) -> set[AnyStep]:
    return {earlier for nearest in upstream(step) for earlier in (nearest, *all_before(nearest))}


def stage_of(step: AnyStep) -> str:
    """The name of the step's folder in `tasks/`."""
    return step.function.__module__.split(".")[-2]


def diagram(stages: list[str]) -> str:
    lines = ["```mermaid", "flowchart TD"]
    for stage in stages:
        lines.append(f'    subgraph stage_{stage}["{stage}/"]')
        for step in STEPS:
            if stage_of(step) == stage:
                shape = f"[{step.name}]" if step.is_always_run else f"({step.name})"
                lines.append(f"        {step.name}{shape}")
        lines.append("    end")
    for step in STEPS:
        implied = {earlier for nearest in upstream(step) for earlier in all_before(nearest)}
        lines += [f"    {earlier.name} --> {step.name}" for earlier in upstream(step) if earlier not in implied]
    return "\n".join([*lines, "```"])


def public_tables_of(step: AnyStep) -> str:
    traits = [slot.model.traits() for slot in step.tables_out.values()]
    names = {f"`{trait.part_of or trait.name}`" for trait in traits if trait.public and not trait.collected}
    return ", ".join(sorted(names))


def steps() -> Iterator[str]:
    stages = list(dict.fromkeys(stage_of(step) for step in STEPS))
    yield "# Steps"
    yield (
        "Each box is a stage, which is one folder of `tasks/`. A step with round corners runs only if the settings "
        "call for it. An arrow that others imply is left out."
    )
    yield diagram(stages)
    yield table(
        ["Stage", "Does"], ([f"`{stage}`", import_module(f"bestimate.tasks.{stage}").__doc__] for stage in stages)
    )
    yield "The steps run in this order."
    rows = ([f"`{step.name}`", f"`{stage_of(step)}`", step.summary, public_tables_of(step)] for step in STEPS)
    yield table(["Step", "Stage", "Does", "Gives"], rows)


def reference() -> dict[str, str]:
    pages = {json_schema.FILE: json_schema.json_schema()}
    for page in (settings, tables, commands, steps):
        pages[f"{page.__name__}.md"] = "\n\n".join([GENERATED, *page()]) + "\n"
    return pages


if __name__ == "__main__":
    for name, text in reference().items():
        (DOCS / "reference" / name).write_text(text, encoding="utf-8")
