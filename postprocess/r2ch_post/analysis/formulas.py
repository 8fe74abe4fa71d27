"""Evaluates a run's forcing and terms on arrays, as r2ch does. It knows the formulas' operators and usual functions."""
from __future__ import annotations

import ast
from functools import reduce
from typing import Any, Callable, Mapping

import numpy as np

from ..io.run import Run

OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
}
AS_IN_NUMPY = "sin cos tan sinh cosh tanh exp log log2 log10 sqrt abs sign floor ceil mod".split()
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in AS_IN_NUMPY},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "tan2")},
    "sech": lambda x: 1 / np.cosh(x),
    "ln": np.log,
    "pow": np.power,
    "min": np.minimum,
    "max": np.maximum,
}
STATE = ("x", "t", "u", "ux", "uxx", "m", "rho", "rhox")


def _value(node: ast.AST, names: Mapping[str, Any]) -> Any:
    if isinstance(node, ast.Constant):
        return float(node.value)
    if isinstance(node, ast.Name):
        return names[node.id]
    if isinstance(node, ast.UnaryOp):
        return OPERATORS[type(node.op)](_value(node.operand, names))
    if isinstance(node, ast.BinOp):
        return OPERATORS[type(node.op)](_value(node.left, names), _value(node.right, names))
    if isinstance(node, ast.BoolOp):
        return 1.0 * reduce(OPERATORS[type(node.op)], [_value(part, names) for part in node.values])
    if isinstance(node, ast.Compare):
        parts = [_value(part, names) for part in (node.left, *node.comparators)]
        holds = [OPERATORS[type(op)](left, right) for op, left, right in zip(node.ops, parts, parts[1:])]
        return 1.0 * reduce(np.logical_and, holds)
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
        return FUNCTIONS[node.func.id](*(_value(argument, names) for argument in node.args))
    raise SyntaxError


def keys_of(run: Run, field: str) -> list[str]:
    """Those of the formulas that the run adds to a field's equation."""
    return [key for key in (f"forcing_{field}", f"terms_{field}") if key in run.attrs]


def evaluate(run: Run, key: str, state: Mapping[str, Any]) -> Any:
    """`state` has a value for each name in STATE. A parameter of the same name comes first, as it does in r2ch."""
    coefficients = {name: value for name, value in run.equations().items() if isinstance(value, float)}
    prefix = "parameter_"
    parameters = {name.removeprefix(prefix): value for name, value in run.attrs.items() if name.startswith(prefix)}
    text = " ".join(run.attrs[key].replace("^", "**").replace("&&", " and ").replace("||", " or ").split())
    names = {"pi": np.pi, "e": np.e, **coefficients, **state, **parameters}
    with np.errstate(all="ignore"):
        return _value(ast.parse(text, mode="eval").body, names)


def is_known(run: Run, key: str) -> bool:
    """A formula is not if it has a choice with ? and :, or one of r2ch's own functions, such as noise."""
    try:
        evaluate(run, key, dict.fromkeys(STATE, 1.0))
    except (SyntaxError, KeyError, TypeError, ValueError, RecursionError):
        return False
    return True
