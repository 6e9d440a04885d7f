"""Arrays and numbers that compiled kernels reach through one pointer.

numba passes a tuple of arrays by value, at seven words an array. For the annealer that made calls, and compiling,
several times slower than this. In a kernel, an array of a bundle can only be indexed by a number from 0, and nothing
checks the range: the tests run the same kernels uncompiled, where numpy does.
"""

import hashlib
import operator
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global

WORD = ir.IntType(64)

SOURCES = hashlib.sha256(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py"))))).hexdigest()
"""Part of every bundle's type, because numba's cache watches only the file of the kernel that Python calls."""


class Bundle:
    """Fields are one-dimensional arrays, other bundles, whole numbers and floats. Only the numbers can be set again."""

    def __init__(self, **fields: Any) -> None:
        words = np.zeros(len(fields), dtype=np.int64)
        numbers: dict[str, np.ndarray] = {}
        layout: list[tuple[str, types.Type]] = []
        kind: types.Type
        for place, (name, value) in enumerate(fields.items()):
            if isinstance(value, np.ndarray):
                self.__dict__[name] = value = np.ascontiguousarray(value).reshape(-1)
                words[place], kind = value.ctypes.data, PointerType(numba.from_dtype(value.dtype))
            elif isinstance(value, Bundle):
                self.__dict__[name] = value
                words[place], kind = value._address, value._numba_type_
            else:
                kind = types.float64 if isinstance(value, float) else types.int64
                numbers[name] = words[place : place + 1].view(str(kind))
                numbers[name][0] = value
            layout.append((name, kind))
        self.__dict__.update(_numbers=numbers, _words=words, _address=words.ctypes.data)
        self.__dict__["_numba_type_"] = BundleType(type(self).__name__, tuple(layout), SOURCES)

    def __getattr__(self, name: str) -> Any:
        if name not in self.__dict__.get("_numbers", ()):
            raise AttributeError(name)
        return self._numbers[name].item()

    def __setattr__(self, name: str, value: float) -> None:
        self._numbers[name][0] = value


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
