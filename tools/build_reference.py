"""Writes docs/reference from the code. A test fails while it is stale.

python -m uv run python tools/build_reference.py
"""

import json
import re
from collections.abc import Iterable, Iterator
from datetime import date
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import typer.main
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from bestimate.cli.main import application
from bestimate.flows.engine.graph import STEPS, upstream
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
    origin, parts = get_origin(hint), get_args(hint)
    if origin is Annotated:
        return described(parts[0], key, inner)
    if origin in (Union, UnionType):
        return ", or ".join(dict.fromkeys(described(it, key, inner) for it in parts if it is not NoneType))
    if origin is Literal:
        return ", ".join(f"`{it}`" for it in parts)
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
    found = [page for page, words in pages.items() if key in words]
    return ", ".join(f"[{it[:-3]}](../{it})" for it in ([it for it in found if parents <= pages[it]] or found)[:3])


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
    while model := next((it for it in keys_of if it not in rows), None):
        rows[model] = [
            [
                f"`{name}`",
                described(field.annotation, f"{keys_of[model][0]}.{name}".lstrip("."), keys_of),
                default_of(field),
                mentions(name, keys_of[model][0], pages),
            ]
            for name, field in model.model_fields.items()
        ]
    for model in sorted(rows, key=lambda it: keys_of[it][0])[1:]:
        first, *others = dict.fromkeys(keys_of[model])
        yield f"## `{first}`"
        yield from [f"Also {', '.join(f'`{it}`' for it in others)}."] * bool(others)
        yield table(["Key", "Takes", "Default", "See"], rows[model])


def tables() -> Iterator[str]:
    yield "# Tables"
    yield (
        "A column is a number unless it says otherwise, and may be null if it has a `?`. The bold ones name a row. "
        "`steps` has each `step`, its `status` (`ran` or `reused`) and its `seconds`."
    )
    for model in sorted((it for it in catalogue.models() if it.traits().public), key=lambda it: it.traits().name):
        traits, columns = model.traits(), []
        for name, column in model.to_schema().columns.items():
            kind = SQL_TYPES.get(base := model.types()[name].base_type().__name__, base.lower())
            shown = f"**`{name}`**" if name in traits.key else f"`{name}`"
            columns.append(shown + "?" * column.nullable + f" ({kind})" * (kind != "number"))
        yield from (f"## `{traits.name}`", " ".join((model.__doc__ or "").split()), ", ".join(columns))


def commands() -> Iterator[str]:
    yield "# Commands"
    group: Any = typer.main.get_command(application())
    for name, command in group.commands.items():
        yield from (f"## `bestimate {name}`", " ".join(command.help.split()))
        written = {
            ", ".join([*it.opts, *it.secondary_opts]) if it.opts[0][0] == "-" else it.metavar or it.name.upper(): it
            for it in command.params
        }
        yield table(["Takes", "For"], ([f"`{flag}`", it.help or ""] for flag, it in written.items()))


def steps() -> Iterator[str]:
    def before(step: Any) -> set[Any]:
        return {it for nearest in upstream(step) for it in (nearest, *before(nearest))}

    yield "# Steps"
    yield "A step with round corners runs only if the settings call for it. An arrow that others imply is left out."
    lines = [f"    {it.name}{f'[{it.name}]' if it.is_always_run else f'({it.name})'}" for it in STEPS]
    for step in STEPS:
        implied = {it for nearest in upstream(step) for it in before(nearest)}
        lines += [f"    {it.name} --> {step.name}" for it in upstream(step) if it not in implied]
    yield "\n".join(["```mermaid", "flowchart TD", *lines, "```"])
    gives = {
        step: sorted({f"`{it.part_of or it.name}`" for it in traits if it.public and not it.collected})
        for step in STEPS
        for traits in [[slot.model.traits() for slot in step.tables_out.values()]]
    }
    yield table(["Step", "Does", "Gives"], ([f"`{it.name}`", it.summary, ", ".join(gives[it])] for it in STEPS))


def reference() -> dict[str, str]:
    pages = {f"{it.__name__}.md": "\n\n".join([GENERATED, *it()]) + "\n" for it in (settings, tables, commands, steps)}
    return pages | {json_schema.FILE: json_schema.json_schema()}


if __name__ == "__main__":
    for name, text in reference().items():
        (DOCS / "reference" / name).write_text(text, encoding="utf-8")
