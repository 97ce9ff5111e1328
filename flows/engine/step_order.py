"""Checks that the steps can run in the order in which they are listed."""

from collections.abc import Iterator, Sequence
from typing import Any

from ...tasks.step import Step


class StepOrderError(Exception):
    """The list of steps is wrong. This is a fault in the program, and never in a user's input."""


def producers_by_table(steps: Sequence[Step[..., Any]]) -> dict[str, list[Step[..., Any]]]:
    """The steps that give each table, by the table's name."""
    producers: dict[str, list[Step[..., Any]]] = {}
    for step in steps:
        for slot in step.tables_out.values():
            producers.setdefault(slot.name, []).append(step)
    return producers


def check_order(steps: Sequence[Step[..., Any]]) -> None:
    """Raises a StepOrderError that lists every fault, unless these rules hold.

    - No two steps have the same name.
    - One step gives each table. Only a collected table, such as the notices, has several, and no step reads it.
    - A step stands after the producer of each table that it reads.
    - The same holds for `Variants`, but a step may ask its revaluations for its own table. A later step might itself
      stand on this step, and the revaluations would then never end.
    - An `Earlier` table is stored already, so its producer may stand anywhere.
    """
    faults = [
        *_repeated_names(steps),
        *_tables_given_twice(steps),
        *_tables_without_one_producer(steps),
        *_tables_read_too_early(steps),
    ]
    if faults:
        raise StepOrderError("\n".join(["The steps can't run as STEPS lists them.", *dict.fromkeys(faults)]))


def _repeated_names(steps: Sequence[Step[..., Any]]) -> Iterator[str]:
    names = [step.name for step in steps]
    for name in names:
        if names.count(name) > 1:
            yield f"More than one step is named {name}. List each step once, under a name of its own."


def _tables_given_twice(steps: Sequence[Step[..., Any]]) -> Iterator[str]:
    producers = producers_by_table(steps)
    for step in steps:
        for slot in step.tables_out.values():
            if len(producers[slot.name]) > 1 and not slot.model.traits().collected:
                names = " and ".join(producer.name for producer in producers[slot.name])
                yield f"The table {slot.name} is given by {names}. Let one step give it, or declare it as collected."


def _tables_without_one_producer(steps: Sequence[Step[..., Any]]) -> Iterator[str]:
    producers = producers_by_table(steps)
    for step in steps:
        for slot in (*step.tables_in, *step.variants_in, *step.earlier_in):
            if slot.name not in producers:
                yield f"{step.name} reads the table {slot.name}, which no step gives. List the step that gives it."
            elif slot.model.traits().collected:
                yield f"{step.name} reads the table {slot.name}, which several steps add to. Read another table."


def _tables_read_too_early(steps: Sequence[Step[..., Any]]) -> Iterator[str]:
    for position, step in enumerate(steps):
        own_tables = {slot.name for slot in step.tables_out.values()}
        for slot in step.tables_in:
            if slot.name in own_tables:
                yield f"{step.name} reads the table {slot.name}, which it gives itself. Read another table."

        later_producers = producers_by_table(steps[position + 1 :])
        for table in [slot.name for slot in (*step.tables_in, *step.variants_in)]:
            for producer in later_producers.get(table, []):
                yield (
                    f"{step.name} reads the table {table}, which {producer.name} gives later. "
                    f"List {step.name} after {producer.name}."
                )
