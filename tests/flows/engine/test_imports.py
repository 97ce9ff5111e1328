import subprocess
import sys

from support import environment


def test_loading_the_steps_leaves_scipy_to_the_few_that_need_it():
    """It would add a seventh to a small run."""
    program = "import sys, bestimate.flows.valuation; print('scipy' in sys.modules)"
    done = subprocess.run([sys.executable, "-P", "-c", program], capture_output=True, text=True, env=environment())
    assert done.stdout.strip() == "False", done.stderr
