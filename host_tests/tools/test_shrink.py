"""The shrinker, on the shapes that could confuse it. Every float32 test runs its output too."""

import sys
import types

from sunward_tools.shrink import shrink

BASE = """
_STEP = 5
_scale = [2]
def _outer(first, second):
    global _scale
    _scale = _scale + [0]
    def _inner(third):
        return first * 100 + third
    return _inner(second)
class Base:
    _count = 1
    def __init__(self):
        self._value = _outer(1, 2)
    def _helper(self, amount, by=1):
        return amount * by * _scale[0] + _STEP
    alias = _helper
    def result(self):
        return self._value, self._helper(3, by=2), self.alias(1), self._count
"""
CHILD = """
from base import Base
class Child(Base):
    def __init__(self):
        super().__init__()
        self._a, self._b, self._c = "abc"
    def more(self, public=0):
        return self._a + self._b + self._c, public
"""


def test_private_names_go_and_behaviour_stays(monkeypatch):
    shrunk = shrink({"base": BASE, "child": CHILD})
    assert not any(name in shrunk["base"] for name in ("_helper", "_value", "_scale", "amount"))
    for name, text in shrunk.items():
        monkeypatch.setitem(sys.modules, name, types.ModuleType(name))
        sys.modules[name].const = lambda value: value
        exec(text, vars(sys.modules[name]))
    child = sys.modules["child"].Child()
    assert (child.result(), child.more(public=7)) == ((102, 17, 7, 1), ("abc", 7))
