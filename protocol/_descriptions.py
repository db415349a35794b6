"""Reads the messages' docstrings from their source, so that editors and the AsyncAPI document share them."""

import ast
import inspect
import sys
from functools import cache
from itertools import pairwise

from protocol import _fields


def describe(message: type, field: str) -> str | None:
    """The docstring under a field, or else the one under its type in `_fields`."""
    owner = next(base for base in message.__mro__ if field in inspect.get_annotations(base))
    classes = (node for node in _source(owner.__module__) if isinstance(node, ast.ClassDef))
    body = next(node.body for node in classes if node.name == owner.__name__)
    if own := _docstrings(body).get(field):
        return own
    hint = next(node.annotation for node in body if isinstance(node, ast.AnnAssign) and _name(node) == field)
    return _shared().get(ast.unparse(hint).removesuffix(" | None"))


@cache
def _source(module: str) -> list[ast.stmt]:
    return ast.parse(inspect.getsource(sys.modules[module])).body


@cache
def _shared() -> dict[str, str]:
    return _docstrings(_source(_fields.__name__))


def _docstrings(body: list[ast.stmt]) -> dict[str, str]:
    found = {}
    for pair in pairwise(body):
        match pair:
            case (ast.Assign() | ast.AnnAssign()) as assignment, ast.Expr(ast.Constant(str(text))):
                found[_name(assignment)] = inspect.cleandoc(text)
    return found


def _name(assignment: ast.Assign | ast.AnnAssign) -> str:
    return ast.unparse(assignment.targets[0] if isinstance(assignment, ast.Assign) else assignment.target)
