"""A program that was written against a release keeps working. `released/` has a list from each release's commit."""

import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from bestimate._moved import MOVED
from bestimate.flows.engine.graph import step_named
from released_surface import surface
from support import environment

LISTS = sorted(Path(__file__).with_name("released").glob("*.txt"))
RELEASED = {fact for file in LISTS for fact in file.read_text(encoding="utf-8").splitlines()}
# This one was internal, and has no successor.
DELETED_MODULES = {"bestimate.flows.early_copies"}


def released(kind):
    return sorted(fact.split()[1:] for fact in RELEASED if fact.startswith(f"{kind} "))


def test_every_released_name_argument_command_key_and_column_is_still_there():
    facts = {fact for fact in RELEASED if not fact.startswith(("step ", "module "))}
    assert len(facts) > 2000
    assert sorted(facts - surface()) == []


def test_every_released_step_is_found_under_its_released_path():
    assert len(released("step")) >= 31
    for name, _, module in released("step"):
        assert getattr(import_module(module), name) is step_named(name)


def test_every_released_module_is_in_its_place_or_in_the_table_of_moves():
    modules = {module for (module,) in released("module")}
    present = {fact.split()[1] for fact in surface() if fact.startswith("module ")}
    assert modules - present - DELETED_MODULES == {f"bestimate.{old}" for old in MOVED}


def test_an_old_path_gives_the_very_module_of_the_new_path():
    for old, new in MOVED.items():
        module = import_module(f"bestimate.{old}")
        assert module is import_module(f"bestimate.{new}")
        assert module.__spec__.name == f"bestimate.{new}"


def test_an_old_path_works_in_every_form_as_a_program_s_first_import():
    program = (
        "import bestimate.tasks.risk.segment\n"
        "from bestimate.tasks import claims\n"
        "from bestimate.tasks.qrt import qrt\n"
        "print(bestimate.tasks.risk.segment.__name__, claims.claims.name, qrt.name)"
    )
    done = subprocess.run([sys.executable, "-P", "-c", program], capture_output=True, text=True, env=environment())
    assert done.stdout.split() == ["bestimate.tasks.reserve_risk.by_segment", "claims", "qrt"], done.stderr


def test_a_module_that_never_existed_is_not_found():
    with pytest.raises(ModuleNotFoundError):
        import_module("bestimate.tasks.no_such_step")
