import doctest
import inspect

import pytest

import kronfw


@pytest.mark.parametrize("name", kronfw.__all__)
def test_each_public_class_has_an_example_and_every_example_runs(name):
    member = getattr(kronfw, name)
    test = doctest.DocTestParser().get_doctest(inspect.getdoc(member) or "", {}, name, None, None)
    assert test.examples or not inspect.isclass(member)
    assert doctest.DocTestRunner().run(test).failed == 0
