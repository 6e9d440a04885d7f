"""Arrays and numbers that compiled kernels reach through one pointer.

numba passes a tuple of arrays by value, at seven words an array. For the annealer that made calls, and compiling,
several times slower than this. In a kernel, an array of a bundle can only be indexed by a number from 0, and nothing
checks the range: the tests run the same kernels uncompiled, where numpy does.

numba documents its extension API, but not the typing templates, the LLVM metadata or the options of `jit` that are used
here. So pyproject.toml holds numba and llvmlite to the versions that the tests have run on.
"""

import hashlib
import inspect
import operator
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global

WORD = ir.IntType(64)

SOURCES = hashlib.sha256(b"".join(map(Path.read_bytes, sorted(Path(__file__).parents[1].rglob("*.py"))))).hexdigest()
"""Part of every bundle's type, because numba's cache watches only the file of the kernel that Python calls."""


def record(integers: str, floats: str = "") -> np.dtype:
    fields = [(name, "i8") for name in integers.split()] + [(name, "f8") for name in floats.split()]
    return np.dtype((np.record, np.dtype(fields, align=True)))


class Bundle:
    """Its fields are those that a subclass annotates: flat arrays, other bundles, and numbers, which begin as 0.

    Each is one word: a number, or an address. Python may set any of them again, but not while a kernel runs.
    """

    def __init__(self, **fields: Any) -> None:
        declared = inspect.get_annotations(type(self))
        words = np.zeros(len(declared), dtype=np.int64)
        views = {
            name: words[place : place + 1].view(float if kind is float else np.int64)
            for place, (name, kind) in enumerate(declared.items())
        }
        vars(self).update(_views=views, _address=words.ctypes.data)
        for name, value in fields.items():
            setattr(self, name, value)
        layout = tuple((name, _type_of(getattr(self, name))) for name in declared)
        vars(self)["_numba_type_"] = BundleType(type(self).__name__, layout, SOURCES)

    def __getattr__(self, name: str) -> Any:
        if name not in vars(self).get("_views", ()):
            raise AttributeError(name)
        return self._views[name].item()

    def __setattr__(self, name: str, value: Any) -> None:
        if isinstance(value, np.ndarray):
            vars(self)[name] = held = np.ascontiguousarray(value).reshape(-1)
            value = held.ctypes.data
        elif isinstance(value, Bundle):
            vars(self)[name], value = value, value._address
        self._views[name][0] = value


def _type_of(value: Any) -> types.Type:
    return PointerType(numba.from_dtype(value.dtype)) if isinstance(value, np.ndarray) else numba.typeof(value)


class BundleType(types.Type):
    def __init__(self, name: str, layout: tuple[tuple[str, types.Type], ...], sources: str) -> None:
        self.layout, self.sources = layout, sources
        self.fields = {field: (place, kind) for place, (field, kind) in enumerate(layout)}
        super().__init__(name)

    @property
    def key(self) -> tuple:
        return self.name, self.layout, self.sources


class PointerType(types.Type):
    def __init__(self, item: types.Type) -> None:
        self.item = item
        super().__init__(f"Pointer({item})")


@extending.register_model(BundleType)
class _BundleModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: BundleType) -> None:
        super().__init__(manager, kind, WORD.as_pointer())


@extending.register_model(PointerType)
class _PointerModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: PointerType) -> None:
        super().__init__(manager, kind, manager.lookup(kind.item).get_data_type().as_pointer())


@extending.unbox(BundleType)
def _unbox(kind: BundleType, bundle: Any, c: Any) -> extending.NativeValue:
    number = c.pyapi.object_getattr_string(bundle, "_address")
    address = c.builder.inttoptr(c.pyapi.long_as_longlong(number), WORD.as_pointer())
    c.pyapi.decref(number)
    return extending.NativeValue(address)


@infer_getattr
class _FieldTyping(AttributeTemplate):
    key = BundleType

    def generic_resolve(self, kind: BundleType, name: str) -> types.Type | None:  # type: ignore[override]
        return kind.fields[name][1] if name in kind.fields else None


def _field(context: Any, builder: Any, kind: BundleType, bundle: Any, name: str) -> Any:
    place, held = kind.fields[name]
    return builder.bitcast(builder.gep(bundle, [WORD(place)]), context.get_value_type(held).as_pointer())


@extending.lower_getattr_generic(BundleType)
def _get_field(context: Any, builder: Any, kind: BundleType, bundle: Any, name: str) -> Any:
    value = builder.load(_field(context, builder, kind, bundle, name))
    if not isinstance(kind.fields[name][1], types.Number):
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@extending.lower_setattr_generic(BundleType)
def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    kind, given = signature.args
    value = context.cast(builder, arguments[1], given, kind.fields[name][1])
    builder.store(value, _field(context, builder, kind, arguments[0], name))


@infer_global(operator.getitem)
class _GetTyping(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        pointer, index = arguments
        if isinstance(pointer, PointerType) and isinstance(index, types.Integer):
            return pointer.item(pointer, types.int64)


@infer_global(operator.setitem)
class _SetTyping(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        pointer, index, _ = arguments
        if isinstance(pointer, PointerType) and isinstance(index, types.Integer):
            return types.none(pointer, types.int64, pointer.item)


@extending.lower_builtin(operator.getitem, PointerType, types.int64)
def _get_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return context.unpack_value(builder, signature.return_type, builder.gep(arguments[0], [arguments[1]]))


@extending.lower_builtin(operator.setitem, PointerType, types.int64, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    context.pack_value(builder, signature.args[2], arguments[2], builder.gep(arguments[0], [arguments[1]]))
