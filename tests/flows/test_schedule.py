import subprocess
import threading
from datetime import date, datetime
from zoneinfo import ZoneInfo

import httpx
import pytest

import bestimate
from bestimate.flows.closes import await_extracts, close_before
from bestimate.flows.engine.source_files import NotArrived
from bestimate.flows.request import Request
from support import B_CLAIMS, cli, command, environment, eventually, ran

ZONE = "Europe/Berlin"


@pytest.mark.parametrize(
    ("day", "period", "year_end_month", "close"),
    [
        ("2026-01-05", "quarter", 12, "2025-12-31"),
        ("2026-04-01", "quarter", 12, "2026-03-31"),
        ("2026-03-31", "quarter", 12, "2025-12-31"),  # that day's claims aren't in yet
        ("2026-11-20", "year", 12, "2025-12-31"),
        ("2026-11-20", "year", 6, "2026-06-30"),
        ("2026-03-05", "quarter", 5, "2026-02-28"),
    ],
)
def test_a_run_values_the_last_period_that_is_over(book, day, period, year_end_month, close):
    book.set(valuation={"year_end_month": year_end_month})
    assert str(close_before(date.fromisoformat(day), period, Request(book.folder))) == close


def test_an_extract_that_is_still_growing_has_not_arrived(book):
    request = Request(book.claims().folder)
    done = threading.Event()

    def write_on():
        with (book.folder / "claims.csv").open("a") as extract:
            while not done.wait(0.02):
                print("motor,2025-01-01,2025-01-01,1", file=extract, flush=True)

    writer = threading.Thread(target=write_on)
    writer.start()
    try:
        with pytest.raises(NotArrived, match="still being written"):
            await_extracts(request, settle_seconds=1)
    finally:
        done.set()
        writer.join()
    await_extracts(request, settle_seconds=0.1)


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [(["--timezone", "Berlin"], "is not a time zone"), ([], "prefect server start")],
)
def test_serve_refuses_what_could_never_run(book, monkeypatch, arguments, advice):
    monkeypatch.delenv("PREFECT_API_URL", raising=False)
    result = cli("serve", book.claims().folder, "--cron", "0 6 * * *", *arguments)
    assert (result.status, advice in result.err) == (1, True)


def test_a_schedule_fires_waits_for_its_extract_and_takes_runs_by_hand(book, prefect_server):
    api = httpx.Client(base_url=prefect_server["PREFECT_API_URL"], trust_env=False, timeout=60)
    book.set(sources={"claims": "claims_{date}.csv"})
    quick = ["--retry-seconds", 1, "--settle-seconds", 0.2, "--name", "test"]
    serve = command("serve", book.folder / "valuation.toml", "--cron", "* * * * *", "--timezone", ZONE, *quick)

    def read(path):
        return api.get(path).json()

    def tasks(run):
        return api.post("/task_runs/filter", json={"flow_runs": {"id": {"any_": [run["id"]]}}}).json()

    def ended(run):
        return eventually(
            lambda: (
                (state := read(f"/flow_runs/{run['id']}")["state"])["type"] in ("COMPLETED", "FAILED", "CRASHED")
                and state
            )
        )

    def by_hand(**parameters):
        def created():  # a busy server's SQLite may be locked
            answer = api.post(f"/deployments/{deployment}/create_flow_run", json={"parameters": parameters})
            assert not answer.is_client_error, answer.text
            return answer.is_success and answer.json()

        return eventually(created)

    with subprocess.Popen(serve, env=environment(**prefect_server, PREFECT_RUNNER_POLL_FREQUENCY="1")) as served:
        try:
            deployment = eventually(lambda: read("/deployments/name/bestimate-close/test").get("id"))
            running = {
                "deployments": {"id": {"any_": [deployment]}},
                "flow_runs": {"state": {"type": {"any_": ["RUNNING"]}}},
            }
            scheduled = eventually(lambda: api.post("/flow_runs/filter", json=running).json())[0]
            api.post(f"/deployments/{deployment}/pause_deployment").raise_for_status()
            assert scheduled["auto_scheduled"]
            eventually(lambda: any(task["run_count"] > 1 for task in tasks(scheduled)))

            year = datetime.fromisoformat(scheduled["expected_start_time"]).astimezone(ZoneInfo(ZONE)).year - 1
            book.write(f"claims_{year}-12-31.csv", B_CLAIMS)
            assert ended(scheduled)["type"] == "COMPLETED"
            assert bestimate.open_version(book.store).date == date(year, 12, 31)

            book.write("claims_2024-12-31.csv", B_CLAIMS).write("claims_2023-12-31.csv", B_CLAIMS + "motor,x,y,1\n")
            other = by_hand(valuation_date="2024-12-31", settings={"segments.motor.tail": 1.2}, from_step="curve")
            refused = by_hand(valuation_date="2023-12-31")
            assert ended(other)["type"] == "COMPLETED"
            version = bestimate.open_version(book.store, "2024-12-31")
            assert (version.table("ultimates")["reserve"].sum(), "curve" in ran(version)) == (pytest.approx(110), True)
            assert '"x" is not a date' in ended(refused)["message"]
            assert eventually(lambda: {task["run_count"] for task in tasks(refused)} - {0}) == {1}
        finally:
            served.terminate()
