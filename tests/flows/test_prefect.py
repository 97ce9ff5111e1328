import json

import httpx

import bestimate
from support import assert_same_tables, eventually, free_port, full_book, process, steps_of

NAMES = steps_of("claim_queries", "ceded_claims", "largest_movements")


def ask(server, what, **filters):
    return httpx.post(f"{server['PREFECT_API_URL']}/{what}/filter", json=filters, trust_env=False).json()


def newest_flow_run(server):
    """With its task runs, once the server has recorded them all."""
    run = ask(server, "flow_runs", sort="START_TIME_DESC", limit=1)[0]

    def ended():
        tasks = ask(server, "task_runs", flow_runs={"id": {"any_": [run["id"]]}})
        return len([task for task in tasks if task["state_type"] == "COMPLETED"]) == len(NAMES) and tasks

    return run, {task["name"]: task for task in eventually(ended)}


def test_with_no_set_up_a_run_gives_the_same_tables_as_a_direct_one(tmp_path):
    book = full_book(tmp_path / "book")
    (temporary := tmp_path / "temporary").mkdir()
    result = process(
        "run", book.folder, "--store", tmp_path / "flow", PREFECT_HOME=str(tmp_path), TMPDIR=str(temporary)
    )
    assert result.status == 0, result.err
    assert result.err.splitlines()[0].startswith("Published version 1")
    assert "Traceback" not in result.err
    assert_same_tables(bestimate.open_version(tmp_path / "flow"), book.run())
    eventually(lambda: not list(temporary.iterdir()))  # the server has ended and cleared up


def test_a_running_server_shows_every_step_and_the_result(tmp_path, prefect_server):
    book = full_book(tmp_path / "book")
    assert process("run", book.folder, **prefect_server).status == 0
    run, tasks = newest_flow_run(prefect_server)
    assert {name: task["state_name"] for name, task in tasks.items()} == dict.fromkeys(NAMES, "Completed")
    assert [edge["id"] for edge in tasks["triangles"]["task_inputs"]["keys_of_inputs"]] == [tasks["claims"]["id"]]

    assert process("run", book.folder, "--set", "valuation.regime=uk", **prefect_server).status == 0
    run, tasks = newest_flow_run(prefect_server)
    assert {name for name, task in tasks.items() if task["state_name"] != "Cached"} == {
        "risk_margin",
        "technical_provisions",
        "qrt",
    }
    artifacts = ask(prefect_server, "artifacts", artifacts={"flow_run_id": {"any_": [run["id"]]}})
    table = next(artifact for artifact in artifacts if artifact["key"] == "technical-provisions")
    version = bestimate.open_version(book.store)
    assert json.loads(table["data"])[0]["risk_margin"] == round(
        version.table("technical_provisions")["risk_margin"][0], 2
    )
    assert_same_tables(
        version, bestimate.run(book.folder, tmp_path / "direct", direct=True, set={"valuation.regime": "uk"})
    )


def test_a_refusal_inside_the_flow_is_one_clean_message(tmp_path, prefect_server):
    book = full_book(tmp_path).edit("claims.csv", ",15\n", ",x\n")
    result = process("run", book.folder, **prefect_server)
    assert (result.status, result.err) == (1, book.refusal())
    assert ask(prefect_server, "flow_runs", sort="START_TIME_DESC", limit=1)[0]["state_type"] == "FAILED"


def test_a_server_that_does_not_answer_is_named(tmp_path):
    address = f"http://127.0.0.1:{free_port()}/api"
    result = process("run", full_book(tmp_path / "book").folder, PREFECT_API_URL=address, PREFECT_HOME=str(tmp_path))
    assert (result.status, len(result.err.splitlines())) == (1, 1)
    assert address in result.err
