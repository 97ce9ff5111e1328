import doctest
import importlib
import pkgutil

from bestimate import methods


def test_the_examples_in_the_methods_docstrings_hold():
    modules = [
        importlib.import_module(found.name) for found in pkgutil.iter_modules(methods.__path__, "bestimate.methods.")
    ]
    results = [doctest.testmod(module) for module in modules]
    assert sum(result.attempted for result in results) >= 5
    assert not any(result.failed for result in results)
