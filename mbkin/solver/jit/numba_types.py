"""numba types for the data in `structs` and `simd`. Only the compiling process imports this.

Each is a word or a few, where numba's own arrays and tuples pass dozens of values to every call. Indices are never
negative and are not checked.
"""

import ctypes
import operator
from collections.abc import Callable
from functools import cache, reduce
from typing import Any, get_args, get_origin

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_cast,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    type_callable,
)

from mbkin.kernels import Function
from mbkin.solver.jit import simd
from mbkin.solver.jit.structs import (
    Designs,
    EntryPoint,
    RowTable,
    fields_of,
    layout_of,
    shape_of,
    virtual_methods,
    words_of,
)

_WORD = ir.IntType(64)
_ADDRESS, _LANES = _WORD.as_pointer(), ir.VectorType(ir.DoubleType(), simd.LANES)


class StructType(types.Type):
    """The address of a class's fields, or of an entry point's arguments."""

    def __init__(self, owner: Any) -> None:
        self.owner = owner
        super().__init__(getattr(owner, "__name__", "arguments"))

    @property
    def key(self) -> Any:
        return self.owner


class ArrayType(types.Type):
    """An address and sizes. The rows of a RowTable lie side by side, `inline`, and all other elements are values."""

    def __init__(self, element: Any, sizes: tuple[int | None, ...], inline: bool = False) -> None:
        self.element, self.sizes, self.inline = element, sizes, inline
        super().__init__(f"{element}{list(sizes)}")

    @property
    def key(self) -> Any:
        return self.element, self.sizes, self.inline


class LanesType(types.Type):
    """A number joins in their arithmetic as the same number in every lane."""

    def unify(self, context: Any, other: Any) -> Any:
        return self if isinstance(other, types.Number) else None


lanes = LanesType("lanes")
_ELEMENTS = {"d": types.float64, "q": types.int64, "b": types.int8, "lanes": lanes}


def _model(kind: type, llvm_type: Callable[[Any], Any]) -> None:
    register_model(kind)(lambda manager, one: models.PrimitiveModel(manager, one, llvm_type(one)))


_model(StructType, lambda _: _ADDRESS)
_model(ArrayType, lambda array: ir.LiteralStructType([_ADDRESS, *[_WORD] * len(array.sizes)]))
_model(LanesType, lambda _: _LANES)


def type_of(annotation: Any) -> Any:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if shape := shape_of(annotation):
        return ArrayType(_ELEMENTS[shape.element], shape.sizes)
    if origin is tuple:
        return types.UniTuple(type_of(arguments[0]), len(arguments))
    if origin in (RowTable, Designs):
        return ArrayType(StructType(arguments[0]), (None,), inline=origin is RowTable)
    return (
        types.float64
        if annotation in (float, Any)
        else types.int64
        if annotation in (int, bool)
        else StructType(annotation)
    )


def _lowered(function: Any, typer: Callable[..., Any], *kinds: Any) -> Callable[[Function], Function]:
    """Give a function a compiled form for arguments of these kinds. `typer` finds the type of its result."""

    def types_of(*arguments: Any) -> Any:
        is_ours = len(arguments) == len(kinds) and all(map(isinstance, arguments, kinds))
        return typer(*arguments) if is_ours else None

    arities = (lambda a: types_of(a)), (lambda a, b: types_of(a, b)), (lambda a, b, c: types_of(a, b, c))
    type_callable(function)(lambda _: arities[len(kinds) - 1])
    return lower_builtin(function, *kinds)


# Fields


def _typed(context: Any, builder: Any, address: Any, kind: Any) -> Any:
    return builder.bitcast(address, context.get_value_type(kind).as_pointer())


def _field(context: Any, builder: Any, owner: Any, address: Any, name: str) -> Any:
    fields = fields_of(owner)
    offset = sum(len(words_of(fields[earlier])) for earlier in list(fields)[: list(fields).index(name)])
    return _typed(context, builder, builder.gep(address, [_WORD(offset)]), type_of(fields[name]))


@infer_getattr
class _Fields(AttributeTemplate):
    key = StructType

    def generic_resolve(self, struct: StructType, name: str) -> Any:
        if name in fields_of(struct.owner):
            return type_of(fields_of(struct.owner)[name])
        return (
            types.BoundFunction(_method_template(struct.owner, name), struct) if hasattr(struct.owner, name) else None
        )


@lower_getattr_generic(StructType)
def _get_field(context: Any, builder: Any, struct: StructType, address: Any, name: str) -> Any:
    value = builder.load(_field(context, builder, struct.owner, address, name), align=8)
    if not (isinstance(struct.owner, type) and issubclass(struct.owner, ctypes.Structure)):
        value.set_metadata("invariant.load", builder.module.add_metadata([]))  # so no store makes it load again
    return value


@lower_setattr_generic(StructType)
def _set_field(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    owner = signature.args[0].owner
    value = context.cast(builder, values[1], signature.args[1], type_of(fields_of(owner)[name]))
    builder.store(value, _field(context, builder, owner, values[0], name))


def arguments_at(entry: EntryPoint) -> Any:
    """The kernel that reads an entry point's arguments from their address."""
    fields = fields_of(entry)
    result = types.Tuple([type_of(annotation) for annotation in fields.values()])

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = builder.bitcast(values[0], _ADDRESS)
        loaded = [_get_field(context, builder, StructType(entry), address, name) for name in fields]
        return context.make_tuple(builder, result, loaded)

    return intrinsic(lambda _, address: (result(address), generate))


# Methods


@cache
def _method_template(cls: Any, name: str) -> Any:
    """A method is a kernel whose first argument is the Struct. One of an interface is called through its address."""
    method, virtual = getattr(cls, name), virtual_methods(cls)

    class Method(AbstractTemplate):
        key = cls, name

        def generic(self, arguments: Any, _: Any) -> Any:
            if method in virtual:
                return types.int64(*map(type_of, fields_of(method).values())).replace(recvr=self.this)
            function = self.context.resolve_value_type(method)
            return self.context.resolve_function_type(function, (self.this, *arguments), {}).as_method()

    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if method not in virtual:
            function = context.typing_context.resolve_value_type(method)
            return context.get_function(function, signature.return_type(*signature.args))(builder, values)
        target, code = (builder.load(builder.gep(values[0], [_WORD(word)])) for word in (0, 1 + virtual.index(method)))
        words = cgutils.alloca_once_value(builder, cgutils.make_anonymous_struct(builder, [target, *values[1:]]))
        entry_point = builder.inttoptr(code, ir.FunctionType(_WORD, [_ADDRESS]).as_pointer())
        return builder.call(entry_point, [builder.bitcast(words, _ADDRESS)])

    lower_builtin(Method.key, StructType, types.VarArg(types.Any))(call)
    return Method


# Arrays


def _sizes(builder: Any, array: ArrayType, value: Any) -> list[Any]:
    return [_WORD(size) if size else builder.extract_value(value, 1 + axis) for axis, size in enumerate(array.sizes)]


def _item_type(array: ArrayType, index: Any) -> Any:
    rest = array.sizes[len(index) if isinstance(index, types.BaseTuple) else 1 :]
    return ArrayType(array.element, rest) if rest else array.element


def _item_address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array, index = signature.args[:2]
    several = isinstance(index, types.BaseTuple)
    indices = zip(cgutils.unpack_tuple(builder, values[1]), index, strict=True) if several else [(values[1], index)]
    steps, offset = [context.cast(builder, value, kind, types.int64) for value, kind in indices], _WORD(0)
    for axis, size in enumerate(_sizes(builder, array, values[0])):
        offset = builder.add(builder.mul(offset, size), steps[axis] if axis < len(steps) else _WORD(0))
    first = builder.extract_value(values[0], 0)
    if array.inline:
        return builder.gep(first, [builder.mul(offset, _WORD(len(layout_of(array.element.owner))))], inbounds=True)
    return builder.gep(_typed(context, builder, first, array.element), [offset], inbounds=True)


def _array(builder: Any, address: Any, sizes: list[Any]) -> Any:
    return cgutils.make_anonymous_struct(builder, [builder.bitcast(address, _ADDRESS), *sizes])


@_lowered(operator.getitem, _item_type, ArrayType, types.Integer)
@_lowered(operator.getitem, _item_type, ArrayType, types.BaseTuple)
def _get_item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array, item, address = signature.args[0], signature.return_type, _item_address(context, builder, signature, values)
    if isinstance(item, ArrayType):
        return _array(builder, address, _sizes(builder, array, values[0])[-len(item.sizes) :])
    return address if array.inline else builder.load(address, align=1 if item == types.int8 else 8)


@_lowered(operator.setitem, lambda *_: types.none, ArrayType, types.Integer, types.Type)
@_lowered(operator.setitem, lambda *_: types.none, ArrayType, types.BaseTuple, types.Type)
def _set_item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    element = signature.args[0].element
    value = context.cast(builder, values[2], signature.args[2], element)
    builder.store(value, _item_address(context, builder, signature, values), align=1 if element == types.int8 else 8)
    return context.get_dummy_value()


@_lowered(len, lambda _: types.int64, ArrayType)
def _length(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _sizes(builder, signature.args[0], values[0])[0]


@_lowered(simd.numbers_of, lambda _: ArrayType(types.float64, (None,)), ArrayType)
@_lowered(simd.blocks_of, lambda _: ArrayType(lanes, (None,)), ArrayType)
def _flattened(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    before, after = (_WORD(simd.LANES if a.element == lanes else 1) for a in (*signature.args, signature.return_type))
    count = builder.udiv(reduce(builder.mul, _sizes(builder, signature.args[0], values[0]), before), after)
    return _array(builder, builder.extract_value(values[0], 0), [count])


# Lanes


@lower_cast(types.Number, LanesType)
def _broadcast(context: Any, builder: Any, kind: Any, _: Any, value: Any) -> Any:
    first = builder.insert_element(_LANES(None), context.cast(builder, value, kind, types.float64), _WORD(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), simd.LANES)(None))


def _llvm(builder: Any, name: str, *values: Any) -> Any:
    """Call one of LLVM's own functions, on numbers or on lanes."""
    suffix = f"v{simd.LANES}f64" if values[0].type == _LANES else "f64"
    kind = ir.FunctionType(values[0].type, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.{suffix}"), values)


def _lanewise(name: str, *functions: Any, arity: int = 2) -> None:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = [
            context.cast(builder, value, kind, lanes) for value, kind in zip(values, signature.args, strict=True)
        ]
        if hasattr(builder, name):
            return getattr(builder, name)(*operands, flags=["contract"])
        return _llvm(builder, name, *operands)

    mixtures = [(LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)]
    for function in functions:
        for kinds in mixtures if arity == 2 else [(LanesType,)]:
            _lowered(function, lambda *_: lanes, *kinds)(generate)


_lanewise("fadd", operator.add, operator.iadd)
_lanewise("fsub", operator.sub, operator.isub)
_lanewise("fmul", operator.mul)
_lanewise("fdiv", operator.truediv)
_lanewise("pow", operator.pow)
_lanewise("fneg", operator.neg, arity=1)
_lanewise("cos", np.cos, arity=1)
_lanewise("sin", np.sin, arity=1)


@_lowered(simd.magnitude, lambda _: types.float64, LanesType)
@_lowered(simd.magnitude, lambda _: types.float64, types.Float)
def _magnitude(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    size = _llvm(builder, "fabs", values[0])
    if size.type != _LANES:
        return size
    # Without their signs, floats are in the order of their bits, and NaN is the largest.
    bits = builder.bitcast(size, ir.VectorType(_WORD, simd.LANES))
    each = [builder.extract_element(bits, _WORD(lane)) for lane in range(simd.LANES)]
    return builder.bitcast(
        reduce(lambda a, b: builder.select(builder.icmp_signed(">", a, b), a, b), each), ir.DoubleType()
    )
