"""Numbers on the command line, which may be formulas as r2ch's are."""
from __future__ import annotations

import argparse
import ast
import math
import operator
from typing import Any, Callable

OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
CONSTANTS = {"pi": math.pi, "e": math.e}
FUNCTIONS = ("sqrt", "exp", "log", "sin", "cos", "tan", "tanh")


def _value(node: ast.AST) -> float:
    if isinstance(node, ast.Constant) and type(node.value) in (int, float):
        return float(node.value)
    if isinstance(node, ast.Name):
        return CONSTANTS[node.id]
    if isinstance(node, ast.UnaryOp):
        return OPERATORS[type(node.op)](_value(node.operand))
    if isinstance(node, ast.BinOp):
        return OPERATORS[type(node.op)](_value(node.left), _value(node.right))
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id in FUNCTIONS:
        return getattr(math, node.func.id)(*map(_value, node.args))
    raise ValueError


def number(text: str) -> float:
    """It may be infinite."""
    try:
        return float(text)
    except ValueError:
        pass
    try:
        return _value(ast.parse(text.strip().replace("^", "**"), mode="eval").body)
    except (SyntaxError, ValueError, KeyError, TypeError, ArithmeticError, RecursionError):
        raise argparse.ArgumentTypeError(f"'{text}' is not a number, or a formula such as 2*pi/3") from None


def finite(text: str) -> float:
    if not math.isfinite(number(text)):
        raise argparse.ArgumentTypeError(f"'{text}' is not a finite number")
    return number(text)


def positive(text: str) -> float:
    if not 0 < number(text) < math.inf:
        raise argparse.ArgumentTypeError(f"'{text}' is not a positive number")
    return number(text)


def count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"'{text}' is not a positive whole number")
    return int(text)
