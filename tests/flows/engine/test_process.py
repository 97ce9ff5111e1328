import subprocess
import sys

from support import environment, full_book


def test_loading_the_steps_leaves_scipy_to_the_few_that_need_it():
    """It would add a seventh to a small run."""
    program = "import sys, bestimate.flows.valuation; print('scipy' in sys.modules)"
    done = subprocess.run([sys.executable, "-P", "-c", program], capture_output=True, text=True, env=environment())
    assert done.stdout.strip() == "False", done.stderr


def test_a_run_sets_no_environment_variable(tmp_path):
    """The threads of DuckDB and polars read the environment, and the process can crash if it grows meanwhile."""
    program = (
        "import sys, bestimate.flows.valuation\n"
        "names = []\n"
        "sys.addaudithook(lambda event, arguments: event == 'os.putenv' and names.append(arguments[0]))\n"
        "print(bestimate.run(sys.argv[1], direct=True).number, names)"
    )
    command = [sys.executable, "-P", "-c", program, full_book(tmp_path / "book").folder]
    done = subprocess.run(command, capture_output=True, text=True, env=environment())
    assert done.stdout.strip() == "1 []", done.stderr
