"""An edit to anything that a solver reaches must keep its saved runs from being reused."""

import re
from functools import cache

import pytest

from rqn._commands.users_files import UsersFiles
from rqn.compare._fingerprint import fingerprint
from rqn.compare._origins import release_of

IMPORTS = """\
import collections, dataclasses, enum, functools, types
import numpy as np, scipy.optimize, scipy.sparse
"""
USES_K = "\ndef solve(fun, x0, **_): return K"
# @ is the number that the user edits.
SOURCES = {
    "constant": "K = @" + USES_K,
    "nested": "K = {'a': [{@}]}" + USES_K,
    "long array": "K = np.zeros(5000); K[2500] = @" + USES_K,
    "sparse array": "K = scipy.sparse.csr_array([[0, @]])" + USES_K,
    "sparse pattern": "K = scipy.sparse.eye_array(3, k=@)" + USES_K,
    "class attribute": "class K: step = @" + USES_K,
    "inherited method": "class A:\n def f(self): return @\nclass K(A): pass" + USES_K,
    "property": "class A:\n @property\n def f(self): return @\nK = A()" + USES_K,
    "static method": "class K:\n @staticmethod\n def f(): return @" + USES_K,
    "dataclass default": "@dataclasses.dataclass\nclass K:\n step: int = @" + USES_K,
    "dataclass": "@dataclasses.dataclass(slots=True)\nclass A:\n step: int\nK = A(@)" + USES_K,
    "named tuple": "K = collections.namedtuple('A', 'step')(@)" + USES_K,
    "enum": "class K(enum.Enum): STEP = @" + USES_K,
    "namespace": "K = types.SimpleNamespace(step=@)" + USES_K,
    "generator's seed": "K = np.random.default_rng(@)" + USES_K,
    "default": "def solve(fun, x0, *, step=@, **_): pass",
    "comprehension": "K = @\ndef solve(fun, x0, **_): return [K for _ in x0]",
    "globals()": "K = @\ndef solve(fun, x0, **_): return globals()['K']",
    "partial": "solve = functools.partial(scipy.optimize.minimize, options={'maxiter': @})",
    "partial's function": "K = @" + USES_K + "\nsolve = functools.partial(solve, tol=0)",
    "bound method": "class A:\n def f(self, *_, **__): pass\na = A(); a.step = @; solve = a.f",
    "callable object": "K = @\nclass A:\n def __call__(self, *_, **__): return K\nsolve = A()",
}


@pytest.mark.parametrize("source", SOURCES.values(), ids=SOURCES)
def test_an_edit_changes_the_definition_and_a_comment_does_not(source, tmp_path):
    def definition(number, comment=""):
        file = tmp_path / "mine.py"
        file.write_text(comment + IMPORTS + re.sub(r"@(?![a-z])", str(number), source))
        return UsersFiles().solver("mine", f"{file}:solve").definition

    assert definition(1) == definition(1, "# a note\n\n") != definition(2)


def test_a_cached_function_is_followed():
    def cached(step):
        return fingerprint(cache(lambda: step))

    assert cached(1) == cached(1) != cached(2)


def test_what_cannot_be_followed_is_never_taken_to_be_unchanged():
    def solver(name):
        return __import__(name)

    assert fingerprint(solver) != fingerprint(solver)


def test_a_package_installed_again_from_its_source_is_another_release(tmp_path, monkeypatch):
    (info := tmp_path / "mine-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Name: mine\nVersion: 1.0\n")
    monkeypatch.syspath_prepend(tmp_path)

    def release(digest):
        (info / "RECORD").write_text(f"mine.py,sha256={digest},10\n")
        return release_of.__wrapped__("mine")

    assert release("a") == "1.0"  # an index never gives one version two contents
    (info / "direct_url.json").write_text('{"url": "file:///mine", "dir_info": {}}')
    assert release("a") == release("a") != release("b")
