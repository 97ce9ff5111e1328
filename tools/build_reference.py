"""Writes docs/reference from the code. A test fails while it is stale.

python -m uv run python tools/build_reference.py
"""

import inspect
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from functools import cache
from importlib import import_module
from itertools import groupby
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

import typer.main
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from bestimate.cli.main import COMMAND_GROUPS, application, name_of
from bestimate.flows.engine.graph import STEPS, AnyStep, upstream
from bestimate.params import json_schema, premium, segments
from bestimate.params.capital import VolumeKeys
from bestimate.params.development import DevelopmentKeys
from bestimate.params.files import ExtractKeys, FileKeys
from bestimate.params.notice_codes import notice_kinds
from bestimate.params.reasons import ReasonKeys
from bestimate.params.reserving import PartsKeys, ProjectionKeys
from bestimate.params.segments import Segment
from bestimate.params.settings import Settings
from bestimate.schemas import catalogue

Model = type[BaseModel]


class Topic(NamedTuple):
    """Some of a segment's keys: those that the groups declare, and a few more."""

    heading: str
    pages: Sequence[str]
    groups: Sequence[Model]
    more_keys: Sequence[str] = ()


DOCS = Path(__file__).parent.parent / "docs"
GENERATED = "<!-- Written by tools/build_reference.py. Change the code, and run that. -->"
WORDS = {str: "text", float: "number", int: "whole number", bool: "true or false", date: "date"}
SQL_TYPES = {"String": "text", "Float64": "number", "Int64": "whole number", "Boolean": "true or false"}
SEGMENT_TOPICS = [
    Topic(
        "A segment's line and triangles",
        pages=["inputs", "triangles", "close"],
        groups=[segments.OwnCurrency, segments.GrainKeys, segments.BasisKeys, segments.TriangleKeys],
        more_keys=["line", "commentary", "paid_triangle", "incurred_triangle", "case_reserve_triangle", "paid_to_date"],
    ),
    Topic(
        "A segment's factors and tails",
        pages=["reserving"],
        groups=[DevelopmentKeys, segments.TimingOfClaimsKeys, segments.RiskKeys],
    ),
    Topic(
        "A segment's methods", pages=["reserving", "close"], groups=[ProjectionKeys, segments.ReservingKeys, ReasonKeys]
    ),
    Topic("A segment's parts", pages=["reserving"], groups=[PartsKeys]),
    Topic(
        "A segment's loadings",
        pages=["method", "premium-provision"],
        groups=[segments.PatternKeys, premium.ExpenseKeys],
        more_keys=["overheads"],
    ),
    Topic(
        "A segment's premium provision",
        pages=["premium-provision"],
        groups=[premium.PremiumMethodKeys, premium.CoverKeys, premium.PremiumSourceKeys],
    ),
    Topic("A segment's annuities", pages=["annuities"], groups=[segments.AnnuityKeys]),
    Topic(
        "A segment's capital and templates",
        pages=["risk-margin", "capital", "templates"],
        groups=[VolumeKeys, segments.PremiumRiskKeys, segments.TemplateKeys],
        more_keys=["usp"],
    ),
]
# The groups of keys that several tables share, with the headings under which they are described.
SHARED_KEYS: dict[Model, list[str]] = {
    FileKeys: ["Keys of every file"],
    ExtractKeys: ["Keys of every extract"],
    ProjectionKeys: ["A segment's factors and tails", "A segment's methods"],
}
# The keys that also take a short form, which their types don't show. `{}` stands for what the type says.
SHORT_FORMS: dict[Model, dict[str, str]] = {
    FileKeys: {
        "path": "text; or {}",
        "date_format": "text; or by name (text)",
        "scale": "number; or {}",
        "leave_out": "by name (text; or list (text))",
        "keep_only": "by name (text; or list (text))",
    },
    ExtractKeys: {"control": "a path; or {}"},
    DevelopmentKeys: {
        **dict.fromkeys(["tail", "paid_tail", "incurred_tail"], "{}; or the name of a method"),
        "pattern": "{}; or list (number)",
        "restate_settlement": "true; or false; or {}",
        "restate_case_reserves": "false; or {}",
    },
    PartsKeys: dict.fromkeys(["recoveries", "allocated_expenses"], "true; or {}"),
}
PAGES_OF_SECTION = {
    "valuation": ["inputs", "close"],
    "sources": ["inputs", "data-quality"],
    "sources.triangles": ["triangles"],
    "sources.annuities": ["annuities"],
    "sources.booked": ["close"],
    "sources.opening": ["movement"],
    "sources.qrt_history": ["templates"],
    "curve": ["curves"],
    "counterparties.NAME": ["reinsurance"],
    "treaties[]": ["reinsurance"],
    "adjustments[]": ["close"],
    "confirmed[]": ["data-quality"],
    "accepted[]": ["review"],
    "governance": ["review"],
    "default_adjustment": ["reinsurance"],
    "capital": ["risk-margin", "templates"],
    "qrt": ["templates"],
    "risk_margin": ["risk-margin"],
    "uncertainty": ["uncertainty"],
    "backtest": ["uncertainty"],
    "scr": ["capital"],
    "capital_models": ["capital"],
    "scenarios[]": ["risk-margin"],
    "sensitivities": ["risk-margin"],
}


def table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    lines = [[*header], ["---" for _ in header], *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


def tables_within(hint: Any, key: str) -> Iterator[tuple[str, Model]]:
    """The tables that a type names, each with its dotted key."""
    origin = get_origin(hint)
    parts = get_args(hint)
    if origin is Annotated:
        yield from tables_within(parts[0], key)
    elif origin in (Union, UnionType):
        for part in parts:
            yield from tables_within(part, key)
    elif origin in (list, tuple):
        yield from tables_within(parts[0], f"{key}[]")
    elif origin is dict:
        yield from tables_within(parts[1], f"{key}.NAME")
    elif isinstance(hint, type) and issubclass(hint, BaseModel):
        yield key, hint


def in_words(hint: Any, keys_of: dict[Model, list[str]]) -> str:
    origin = get_origin(hint)
    parts = get_args(hint)
    if origin is Annotated:
        return in_words(parts[0], keys_of)
    if origin in (Union, UnionType):
        return "; or ".join(dict.fromkeys(in_words(part, keys_of) for part in parts if part is not NoneType))
    if origin is Literal:
        return ", ".join(f"`{choice}`" if choice != "" else "empty text" for choice in parts)
    if origin in (list, tuple):
        return f"list ({in_words(parts[0], keys_of)})"
    if origin is dict:
        return f"by name ({in_words(parts[1], keys_of)})"
    if hint in keys_of:
        return f"[table](#{anchor(keys_of[hint][0])})"
    return WORDS.get(hint, "any value")


def default_of(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    plain = isinstance(field.default, str | float | int) or (isinstance(field.default, list) and field.default)
    return f"`{json.dumps(field.default)}`" if plain else ""


def anchor(heading: str) -> str:
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def paragraphs(docstring: str | None) -> list[str]:
    return [" ".join(paragraph.split()) for paragraph in (docstring or "").split("\n\n")]


def tables_of_settings() -> dict[Model, list[str]]:
    """Each table's model, with the dotted keys under which it stands. The whole file comes first."""
    keys_of: dict[Model, list[str]] = {Settings: [""]}
    done: set[Model] = set()
    while model := next((group for group in keys_of if group not in done), None):
        done.add(model)
        for name, field in model.model_fields.items():
            for key, inner in tables_within(field.annotation, f"{keys_of[model][0]}.{name}".lstrip(".")):
                if key not in keys_of.setdefault(inner, []):
                    keys_of[inner].append(key)
    return keys_of


def key_rows(model: Model, names: Iterable[str], keys_of: dict[Model, list[str]]) -> str:
    rows = []
    for name in names:
        field = model.model_fields[name]
        takes = in_words(field.annotation, keys_of)
        for group, short_forms in SHORT_FORMS.items():
            if issubclass(model, group) and name in short_forms:
                takes = short_forms[name].format(takes)
        rows.append([f"`{name}`", field.description or "", takes, default_of(field)])
    return table(["Key", "Meaning", "Takes", "Default"], rows)


def keys_declared_by(groups: Iterable[Model]) -> list[str]:
    return [name for group in groups for name in inspect.get_annotations(group) if name in group.model_fields]


def section_of_segment(keys_of: dict[Model, list[str]]) -> Iterator[str]:
    """A segment has too many keys for one table, so they stand under topics."""
    waiting = list(Segment.model_fields)
    for topic in SEGMENT_TOPICS:
        names = [name for name in dict.fromkeys([*topic.more_keys, *keys_declared_by(topic.groups)]) if name in waiting]
        waiting = [name for name in waiting if name not in names]
        yield from (f"### {topic.heading}", manual_pages(topic.pages), key_rows(Segment, names, keys_of))
    if waiting:
        raise ValueError(f"Give these keys of a segment a topic in SEGMENT_TOPICS: {', '.join(waiting)}.")


def section_of_table(model: Model, keys_of: dict[Model, list[str]]) -> Iterator[str]:
    """The keys that many tables share are described once, and here only named."""
    own_keys = list(model.model_fields)
    remarks = []
    for group, headings in SHARED_KEYS.items():
        shared = [name for name in own_keys if issubclass(model, group) and is_inherited(name, model, group)]
        if shared:
            own_keys = [name for name in own_keys if name not in shared]
            names = ", ".join(f"`{name}`" for name in shared)
            links = " and ".join(f"[{heading}](#{anchor(heading)})" for heading in headings)
            remarks.append(f"These keys of the table are described under {links}: {names}.")
    if own_keys:
        yield key_rows(model, own_keys, keys_of)
    yield from remarks


def is_inherited(name: str, model: Model, group: Model) -> bool:
    if name not in group.model_fields:
        return False
    own = model.model_fields[name]
    shared = group.model_fields[name]
    return (own.description, own.default) == (shared.description, shared.default)


def manual_pages(pages: Iterable[str]) -> str:
    links = []
    for page in pages:
        title = (DOCS / f"{page}.md").read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")
        links.append(f"[{title}](../{page}.md)")
    return f"In the manual: {'; '.join(links)}."


def settings() -> Iterator[str]:
    yield "# Settings"
    yield (
        "This page describes every key of `valuation.toml`. In a heading, `NAME` stands for a name that you choose, "
        "so `segments.NAME` is written as `[segments.motor]`. A heading that ends in `[]` is a list of tables, so each "
        "entry of `treaties[]` is written under `[[treaties]]`. A share or a rate is always a decimal, such as 0.78 "
        "for 78%."
    )
    yield (
        "`[defaults]` takes any key of a segment, and sets it for all segments. In place of a source's table you can "
        "write its path alone. `bestimate init` puts [a JSON Schema](valuation.schema.json) beside `valuation.toml`, "
        "from which an editor that reads `#:schema` completes the keys and shows these descriptions."
    )
    keys_of = tables_of_settings()
    sections = list(Settings.model_fields)
    yield key_rows(Settings, sections, keys_of)
    for model, (key, *other_keys) in sorted(keys_of.items(), key=lambda entry: _place(entry[1][0], sections)):
        if model is Settings:
            continue
        yield f"## `{key}`"
        yield from paragraphs(model.__doc__)
        if other_keys:
            yield f"The same keys serve for {', '.join(f'`{other}`' for other in other_keys)}."
        if key in PAGES_OF_SECTION:
            yield manual_pages(PAGES_OF_SECTION[key])
        if model is Segment:
            yield from section_of_segment(keys_of)
        else:
            yield from section_of_table(model, keys_of)
        if key == "sources":
            for group in (FileKeys, ExtractKeys):
                yield from (f"### {SHARED_KEYS[group][0]}", key_rows(group, keys_declared_by([group]), keys_of))


def _place(key: str, sections: list[str]) -> tuple[int, str]:
    """The sections keep the order of the file, and their inner tables follow them alphabetically."""
    section = re.split(r"\W", key)[0]
    return (sections.index(section) if section else -1, key)


def tables() -> Iterator[str]:
    yield "# Tables"
    yield (
        "This page describes every table that a version can hold, and [the page on results](../results.md) says how "
        "to read them. The columns in bold together identify a row. In SQL, each table also has a column `version`."
    )
    for name, model in sorted(catalogue.public_models().items()):
        identifying = model.traits().key if model in catalogue.models() else ()
        rows = []
        for column, description in model.column_descriptions().items():
            shown = f"**`{column}`**" if column in identifying else f"`{column}`"
            polars_type = model.types()[column].base_type().__name__
            holds = SQL_TYPES.get(polars_type, polars_type.lower())
            if model.to_schema().columns[column].nullable:
                holds += ", or null"
            rows.append([shown, description, holds])
        yield from (f"## `{name}`", model.summary(), table(["Column", "Meaning", "Holds"], rows))


def commands() -> Iterator[str]:
    yield "# Commands"
    yield "`bestimate --help` lists the commands, and `bestimate --version` prints the release that is installed."
    program: Any = typer.main.get_command(application())
    for group in COMMAND_GROUPS:
        yield f"## {group.title}"
        for function in group.commands:
            command = program.commands[name_of(function)]
            yield from (f"### `bestimate {command.name}`", " ".join(command.help.split()))
            rows = [[f"`{as_typed(option)}`", option.help, default_of_option(option)] for option in command.params]
            yield table(["Takes", "Meaning", "Default"], rows)


def default_of_option(parameter: Any) -> str:
    if parameter.required:
        return "required"
    return f"`{parameter.default}`" if parameter.default else ""


def as_typed(parameter: Any) -> str:
    if parameter.opts[0].startswith("-"):
        return f"{', '.join(parameter.opts)} {parameter.metavar or ''}".strip()
    return parameter.metavar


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


def public_tables_of(step: AnyStep) -> list[str]:
    traits = [slot.model.traits() for slot in step.tables_out.values()]
    return sorted({trait.part_of or trait.name for trait in traits if trait.public and not trait.collected})


def what_it_gives(step: AnyStep) -> str:
    """The paragraph of the step's docstring that says so."""
    return next((text for text in paragraphs(step.function.__doc__) if text.startswith("It gives ")), "")


def steps() -> Iterator[str]:
    stages = list(dict.fromkeys(stage_of(step) for step in STEPS))
    yield "# Steps"
    yield (
        "A valuation is a chain of steps, which run in the order of this table. `bestimate plan` lists the steps that "
        "your settings need, and `--from` and `--only` take their names. The last column links the results that you "
        "can read. A step hands its other results on to later steps."
    )
    rows = []
    for step in STEPS:
        links = ", ".join(f"[`{name}`](tables.md#{name})" for name in public_tables_of(step))
        rows.append([f"`{step.name}`", step.summary, what_it_gives(step), links])
    yield table(["Step", "What it does", "What it gives", "Tables"], rows)
    yield "## Stages"
    yield "The steps are grouped into stages, and each stage is one folder of `tasks/`."
    docstrings = {stage: import_module(f"bestimate.tasks.{stage}").__doc__ for stage in stages}
    yield table(["Stage", "What it does"], ([f"`{stage}`", paragraphs(docstrings[stage])[0]] for stage in stages))
    yield (
        "In the diagram, an arrow leads from a step to a step that reads its results, unless other arrows already "
        "imply that. A step with round corners runs only if the settings call for it."
    )
    yield diagram(stages)


def notices() -> Iterator[str]:
    yield "# Notices"
    yield (
        "A notice is something doubtful that doesn't stop a run. This page gives each code's meaning, and what to do "
        "about it. A warning says that the provisions may be wrong, a caution that only another result may be, and a "
        "note records what was done. [Reviewing a valuation](../review.md#notices) says how notices are ranked, folded "
        "away and accepted."
    )
    for topic, kinds in groupby(notice_kinds().items(), key=lambda entry: entry[1].topic):
        yield f"## {topic}"
        rows = ([f"`{code}`", kind.severity, kind.meaning, kind.action] for code, kind in kinds)
        yield table(["Code", "Severity", "Meaning", "What to do"], rows)


def reference() -> dict[str, str]:
    pages = {json_schema.FILE: json_schema.json_schema()}
    for page in (settings, tables, commands, steps, notices):
        pages[f"{page.__name__}.md"] = "\n\n".join([GENERATED, *page()]) + "\n"
    return pages


if __name__ == "__main__":
    for name, text in reference().items():
        (DOCS / "reference" / name).write_text(text, encoding="utf-8")
