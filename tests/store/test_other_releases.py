"""`verify --recompute` on a version that other code made. The tests change today's code, and never the old store."""

import json

import polars as pl
import pytest

from bestimate import BestimateError, InputError, MethodError
from bestimate._release import RELEASE
from bestimate.flows import recompute, valuation
from bestimate.flows.engine import runner
from bestimate.schemas.table import Rows
from bestimate.tasks.step import Step
from support import F, full_book, valued_book

NOT_DAMAGE = ("files are intact", f"made by bestimate 0.1.0, and this is bestimate {RELEASE}", "docs/upgrading.md")


def change_tables(monkeypatch, **changes):
    """From now on, today's code gives each named table as its function changes it."""
    frame_of = runner.Runner.frame

    def changed_frame(self, name):
        frame = frame_of(self, name)
        return changes[name](frame) if name in changes else frame

    monkeypatch.setattr(runner.Runner, "frame", changed_frame)


def change_claims(monkeypatch, change):
    """From now on, today's code reads the claims as the function changes them."""
    store_rows = runner.store_rows

    def store_changed_rows(space, model, rows, *others):
        if model.traits().name == "claims":
            changed_file = space.scratch / "changed.parquet"
            change(pl.read_parquet(list(rows.files))).write_parquet(changed_file)
            rows = Rows((changed_file,))
        return store_rows(space, model, rows, *others)

    monkeypatch.setattr(runner, "store_rows", store_changed_rows)


def refuse_in_step(monkeypatch, name, error):
    call = Step.__call__

    def call_or_refuse(self, *arguments, **named):
        if self.name == name:
            raise error
        return call(self, *arguments, **named)

    monkeypatch.setattr(Step, "__call__", call_or_refuse)


def refuse_revaluations(monkeypatch):
    def refuse(self, revaluation):
        raise MethodError("motor: use another method.")

    monkeypatch.setattr(runner.Runner, "_revalue", refuse)


def with_a_new_method_first(rows):
    return pl.concat([rows.head(1).with_columns(method=pl.lit("a_new_method")), rows])


def with_a_nil_movement(claims):
    nil = pl.lit(0, claims.schema["paid"])
    return pl.concat([claims, claims.head(1).with_columns(line=pl.col("line") + 100, paid=nil)])


def failure_that_is_not_damage(book):
    result = book.cli("verify", "--recompute")
    assert result.status == 1
    for words in NOT_DAMAGE:
        assert words in result.err
    assert "backup" not in result.err
    return result.err


def run_as_an_earlier_release(book, monkeypatch, **changes):
    """The sample store has no revaluations, so today's code writes such versions under the earlier number."""
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(valuation, "RELEASE", "0.1.0")
        book.run(**changes)


@pytest.fixture
def unchanged(book, monkeypatch):
    """A version by other code, with no figure that has been corrected since."""
    run_as_an_earlier_release(full_book(book.folder), monkeypatch)
    monkeypatch.setattr(recompute, "has_same_code", lambda _: False)
    return book


def test_added_rows_and_columns_and_other_wording_are_no_difference(unchanged, monkeypatch):
    change_tables(
        monkeypatch,
        method_results=with_a_new_method_first,
        absent_methods=lambda rows: with_a_new_method_first(rows).with_columns(reason=pl.lit("In other words.")),
        risk_margin_methods=with_a_new_method_first,
        ultimates=lambda rows: rows.with_columns(a_new_column=1.0),
        qrt_cells=lambda rows: rows.reverse(),
        qrt_checks=lambda rows: rows.reverse(),
    )
    result = unchanged.cli("verify", "--recompute")
    assert result.status == 0, result.err
    assert "tables agree" in result.out
    assert "other code, of bestimate 0.1.0" in result.err


def test_an_added_table_is_no_difference(unchanged, monkeypatch):
    tables_of = runner.Runner.tables
    monkeypatch.setattr(runner.Runner, "tables", lambda self: tables_of(self) | {"new": tables_of(self)["curve"]})
    assert unchanged.cli("verify", "--recompute").status == 0


def test_a_changed_figure_and_a_lost_row_fail_and_are_told_apart_from_damage(old, monkeypatch):
    change_tables(
        monkeypatch,
        tails=lambda rows: rows.with_columns(tail=1.25),
        ultimates=lambda rows: rows.filter(pl.col("origin") != "2024"),
    )
    message = failure_that_is_not_damage(old)
    assert "in the row (segment motor, measure paid), tail is 1.1 as stored, and 1.25 now" in message
    assert "ultimates no longer has 1 stored row, such as the row (segment motor, origin 2024)" in message


def test_a_long_list_of_differences_keeps_the_provisions_and_the_advice(old, monkeypatch):
    frame_of = runner.Runner.frame
    monkeypatch.setattr(runner.Runner, "frame", lambda self, name: frame_of(self, name).clear())
    message = failure_that_is_not_damage(old)
    assert "The table technical_provisions" in message
    assert " more.\n" in message


def test_an_added_source_row_is_no_difference_in_its_table(old, monkeypatch):
    change_claims(monkeypatch, with_a_nil_movement)
    assert "The table claims" not in old.cli("verify", "--recompute").err


def test_a_source_row_that_is_read_differently_is_a_difference(old, monkeypatch):
    first_has_an_id = pl.when(pl.col("line") == 2).then(pl.lit("C1"))
    change_claims(monkeypatch, lambda claims: claims.with_columns(claim_id=first_has_an_id))
    assert "The table claims has changed or lost 1 stored row." in failure_that_is_not_damage(old)


def test_settings_that_are_now_refused_are_quoted(old, monkeypatch):
    monkeypatch.setattr("bestimate.params.load.conflicts", lambda _: [("segments.motor.tail", "state a reason.")])
    assert "version 2, segments.motor.tail: state a reason." in failure_that_is_not_damage(old)


@pytest.mark.parametrize("kind", [InputError, MethodError])
def test_a_step_s_refusal_is_quoted(old, monkeypatch, kind):
    refuse_in_step(monkeypatch, "best_estimate", kind("motor: use another method."))
    assert "motor: use another method." in failure_that_is_not_damage(old)


def test_a_refused_revaluation_that_stops_the_run_is_quoted(book, monkeypatch):
    scenarios = [{"name": "longer", "set": {"segments.motor.tail": 1.2}}]
    run_as_an_earlier_release(book.claims().set(scenarios=scenarios), monkeypatch)
    refuse_revaluations(monkeypatch)
    assert 'In the revaluation "longer": motor: use another method.' in failure_that_is_not_damage(book)


def test_a_refused_revaluation_that_only_changes_the_walk_is_quoted(book, monkeypatch):
    run_as_an_earlier_release(book.claims(), monkeypatch, valuation__date="2024-12-31")
    run_as_an_earlier_release(book.motor(tail=1.1), monkeypatch, valuation__opening_version=1)
    refuse_revaluations(monkeypatch)
    message = failure_that_is_not_damage(book)
    assert "The table analysis_of_change differs" in message
    assert "can't be valued: motor: use another method." in message


def test_a_lack_of_memory_is_not_put_down_to_the_release(old, monkeypatch):
    refuse_in_step(monkeypatch, "triangles", BestimateError("DuckDB ran out of memory."))
    result = old.cli("verify", "--recompute")
    assert (result.status, "upgrading" in result.err) == (1, False)


def test_damage_to_an_old_version_keeps_its_own_message(old):
    tables = json.loads((old.store / "versions/000002.json").read_text())["tables"]
    (old.store / "tables" / f"{tables['ultimates']['files'][0]}.parquet").unlink()
    result = old.cli("verify", "--recompute")
    assert result.status == 1
    assert "is missing: the table ultimates" in result.err
    assert "intact" not in result.err


def test_a_lost_opening_version_is_damage_and_no_refusal(book, monkeypatch):
    run_as_an_earlier_release(book.claims(), monkeypatch, valuation__date="2025-06-30")
    run_as_an_earlier_release(book, monkeypatch, valuation__opening_version=1)
    assert book.cli("verify", "--recompute").status == 0
    (book.store / "versions/000001.json").unlink()
    result = book.cli("verify", "--recompute", "--version", 2)
    assert result.status == 1
    assert "000001.json is damaged or missing" in result.err
    assert "intact" not in result.err


def test_the_same_code_may_add_no_row_and_change_no_word(tmp_path, monkeypatch):
    book = valued_book(tmp_path)
    change_claims(monkeypatch, with_a_nil_movement)
    change_tables(
        monkeypatch,
        method_results=with_a_new_method_first,
        absent_methods=lambda rows: rows.with_columns(reason=pl.lit("In other words.")),
    )
    result = book.cli("verify", "--recompute")
    assert result.status == 1
    assert "The table claims differs in 1 row" in result.err
    assert "The table method_results has" in result.err
    assert "The table absent_methods differs in reason" in result.err
    assert "upgrading" not in result.err


def test_other_code_with_the_same_number_is_treated_as_another_release(tmp_path, monkeypatch):
    book = valued_book(tmp_path)
    monkeypatch.setattr(recompute, "CODE_HASHES", valuation.CODE_HASHES | {"best_estimate": "other"})
    change_tables(monkeypatch, method_results=with_a_new_method_first, tails=lambda rows: rows.with_columns(tail=1.25))
    result = book.cli("verify", "--recompute")
    assert result.status == 1
    assert f"other code that also had the number bestimate {RELEASE}" in result.err
    assert "method_results" not in result.err


@pytest.mark.parametrize(("tail", "status"), [(1.1, 1), ("bondy_generalised", 0)])
def test_provisions_that_rest_on_a_searched_tail_may_differ_in_their_eighth_digit(book, monkeypatch, tail, status):
    book.triangle(F).motor(tail=tail).run()
    change_tables(monkeypatch, ultimates=lambda rows: rows.with_columns(pl.col("reserve") * (1 + 1e-7)))
    assert book.cli("verify", "--recompute").status == status
