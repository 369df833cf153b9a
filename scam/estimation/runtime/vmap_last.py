"""``vmap`` with the mapped axis last, arranged so that XLA's loops on the CPU are vectorised.

``jax.vmap`` gives the same numbers, but its axis comes first, which leaves a handful of ages as the
innermost loop. XLA then also fuses arithmetic with pads and reshapes into loops that it cannot
vectorise. With columns last, and barriers around those operations, the 2007 model's Hessian takes
0.6 of ``jax.hessian``'s time (benchmarks/libraries.py). Any operation without a rule here falls
back on ``vmap``.
"""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.extend.core import Literal

_ELEMENTWISE = {
    *("add", "add_any", "sub", "neg", "mul", "div", "max", "min", "abs", "integer_pow"),
    *("exp", "expm1", "log", "log1p", "select_n", "eq", "ne", "lt", "le", "gt", "ge"),
}
_REARRANGING = {"pad", "concatenate", "reduce_sum", "dot_general", "transpose", "reshape"}
_NESTED = {"jit": "jaxpr", "custom_jvp_call": "call_jaxpr"}
_WORTH_A_BARRIER = 100  # values in each column
_Operand = tuple[Any, bool]  # an array, and whether it ends in an axis of columns


def _spread(operand: _Operand, shape: tuple[int, ...], count: int) -> Array:
    value, has_columns = operand
    return jnp.broadcast_to(value if has_columns else jnp.expand_dims(value, -1), (*shape, count))


def _spread_each(operands: Sequence[_Operand], variables: Sequence[Any], count: int) -> list[Array]:
    pairs = zip(operands, variables, strict=False)
    return [_spread(operand, variable.aval.shape, count) for operand, variable in pairs]


def _fenced(operands: list[_Operand], count: int) -> list[_Operand]:
    return [
        (jax.lax.optimization_barrier(value), True)
        if has_columns and value.size > _WORTH_A_BARRIER * count
        else (value, has_columns)
        for value, has_columns in operands
    ]


def _scan(settings: dict[str, Any], operands: list[_Operand], count: int) -> list[Array]:
    body, fixed, carried = settings["jaxpr"], settings["num_consts"], settings["num_carry"]
    sliced = operands[fixed + carried :]

    def step(carry: list[Array], slices: list[Any]) -> tuple[list[Array], list[Array]]:
        inputs = [*operands[:fixed], *((part, True) for part in carry)]
        inputs += [(part, flag) for part, (_, flag) in zip(slices, sliced, strict=True)]
        outputs = _spread_each(_evaluate(body, inputs, count), body.jaxpr.outvars, count)
        return outputs[:carried], outputs[carried:]

    first = _spread_each(operands[fixed : fixed + carried], body.jaxpr.outvars, count)
    options = {"length": settings["length"], "reverse": settings["reverse"]}
    last, stacked = jax.lax.scan(step, first, [value for value, _ in sliced], **options)
    return [*last, *stacked]


def _product(operands: list[_Operand], dimensions: Any) -> Array:
    """A product with a constant, which goes on the left so that the columns stay last."""
    (left, swapped), (right, _) = operands
    if not swapped:
        return jax.lax.dot_general(left, right, dimensions)
    summed, shared = dimensions
    result = jax.lax.dot_general(right, left, (summed[::-1], shared[::-1]))
    first, middle, last = len(shared[0]), right.ndim - len(summed[0]), result.ndim - 1
    return result.transpose([*range(first), *range(middle, last), *range(first, middle), last])


def _apply(equation: Any, operands: list[_Operand], count: int) -> list[_Operand]:
    primitive, settings, name = equation.primitive, equation.params, equation.primitive.name

    def bind(*arguments: Any) -> list[Array]:
        results = primitive.bind(*arguments, **settings)
        return list(results) if primitive.multiple_results else [results]

    if name in _NESTED:
        return _evaluate(settings[_NESTED[name]], operands, count)
    if name in _REARRANGING:
        operands = _fenced(operands, count)
    values, shape = [value for value, _ in operands], equation.outvars[0].aval.shape
    if not any(has_columns for _, has_columns in operands):
        return [(result, False) for result in bind(*values)]
    if name in _ELEMENTWISE:
        results = bind(*(_spread(operand, shape, count) for operand in operands))
    elif name == "concatenate":
        results = bind(*_spread_each(operands, equation.invars, count))
    elif name == "squeeze" or (name == "reshape" and settings["dimensions"] is None):
        results = [values[0].reshape(*shape, count)]
    elif name == "broadcast_in_dim":
        axes = (*settings["broadcast_dimensions"], len(shape))
        results = [jax.lax.broadcast_in_dim(values[0], (*shape, count), axes)]
    elif name == "dot_general" and operands[0][1] != operands[1][1]:
        results = [_product(operands, settings["dimension_numbers"])]
    elif name == "scan" and "num_carry" in settings:
        results = _scan(settings, operands, count)
    else:
        mapped = tuple(value.ndim - 1 if has_columns else None for value, has_columns in operands)
        results = jax.vmap(bind, in_axes=mapped, out_axes=-1)(*values)
    found = [(result, True) for result in results]
    return _fenced(found, count) if name in _REARRANGING else found


def _evaluate(closed: Any, inputs: Sequence[_Operand], count: int) -> list[_Operand]:
    program = closed.jaxpr
    known = dict(zip(program.invars, inputs, strict=True))
    for variable, value in zip(program.constvars, closed.consts, strict=True):
        known[variable] = (value, False)

    def read(variable: Any) -> _Operand:
        return (variable.val, False) if isinstance(variable, Literal) else known[variable]

    for equation in program.eqns:
        if equation.outvars:
            results = _apply(equation, list(map(read, equation.invars)), count)
            known.update(zip(equation.outvars, results, strict=True))
    return list(map(read, program.outvars))


def over_columns(function: Callable[..., Array], *arrays: Array) -> Array:
    """``jax.vmap(function, in_axes=-1, out_axes=-1)(*arrays)``.

    It drops custom rules for derivatives, so differentiate it again only if ``function`` is linear.
    """
    shapes = [jax.ShapeDtypeStruct(array.shape[:-1], array.dtype) for array in arrays]
    closed, count = jax.make_jaxpr(function)(*shapes), arrays[0].shape[-1]
    (result,) = _evaluate(closed, [(array, True) for array in arrays], count)
    return _spread(result, closed.out_avals[0].shape, count)
