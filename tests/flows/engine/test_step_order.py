"""The check that the steps can run in the order in which they are listed."""

import pytest

from bestimate.flows.engine.graph import STEPS, step_named
from bestimate.flows.engine.step_order import StepOrderError, check_order
from bestimate.schemas.record import Notices
from bestimate.schemas.table import Frame
from bestimate.tasks.step import Earlier, Variants, step

# Any two tables that are not collected will do.
FIRST, SECOND, *_ = [slot for slot in step_named("curve").tables_out.values() if not slot.model.traits().collected]
First = FIRST.model
Second = SECOND.model


@step
def source() -> Frame[First]: ...


@step
def other_source() -> Frame[First]: ...


@step
def reads(table: Frame[First]) -> Frame[Second]: ...


@step
def may_read(table: Frame[First] | None) -> Frame[Second]: ...


@step
def revalues(tables: Variants[First]) -> Frame[Second]: ...


@step
def looks_back(tables: Earlier[First]) -> Frame[Second]: ...


@step
def reads_itself(table: Frame[First]) -> Frame[First]: ...


@step
def revalues_itself(tables: Variants[First]) -> Frame[First]: ...


@step
def remarks() -> Frame[Notices]: ...


@step
def remarks_too() -> Frame[Notices]: ...


@step
def reads_notices(notices: Frame[Notices]) -> Frame[Second]: ...


def refusal(*steps):
    with pytest.raises(StepOrderError) as raised:
        check_order(steps)
    return str(raised.value)


@pytest.mark.parametrize("reader", [reads, may_read, revalues])
def test_a_step_must_stand_after_its_producer(reader):
    check_order([source, reader])
    assert f"{FIRST.name}, which source gives later. List {reader.name} after source." in refusal(reader, source)


def test_the_producer_of_an_earlier_versions_table_may_stand_later():
    check_order([looks_back, source])


@pytest.mark.parametrize("reader", [reads, may_read, revalues, looks_back])
def test_a_table_that_no_step_gives_is_refused(reader):
    assert f"{reader.name} reads the table {FIRST.name}, which no step gives" in refusal(reader)


def test_a_table_that_two_steps_give_is_refused_even_if_none_reads_it():
    assert f"The table {FIRST.name} is given by source and other_source" in refusal(source, other_source)


def test_several_steps_may_add_to_a_collected_table_but_none_may_read_it():
    check_order([remarks, remarks_too])
    assert "which several steps add to" in refusal(remarks, reads_notices)


def test_a_step_may_take_its_own_table_only_from_a_revaluation():
    check_order([revalues_itself])
    assert "which it gives itself" in refusal(reads_itself)


def test_a_step_that_is_listed_twice_is_refused():
    assert "More than one step is named remarks" in refusal(remarks, remarks)


def test_the_real_steps_are_refused_if_the_curve_comes_last():
    curve = step_named("curve")
    others = [other for other in STEPS if other is not curve]
    assert "List discounting after curve." in refusal(*others, curve)
