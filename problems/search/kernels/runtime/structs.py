"""C-like structs of NumPy arrays, which kernels receive as one pointer.

Numba passes a tuple of arrays field by field, and counts references at each use of a structref's
array; either costs more than a move does. A `Table` is a bare pointer, with no bounds check. With
NUMBA_DISABLE_JIT=1 the kernels run as Python on the arrays themselves, and indices are checked.
"""

import ctypes
import operator
from typing import Annotated, Any, ClassVar, Protocol, TypeVar, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numba.core import boxing, types
from numba.extending import lower_builtin, models, register_model, type_callable, typeof_impl, unbox

Item = TypeVar("Item")
Int32 = Annotated[int, np.int32]

_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean, type(None): types.none}


class Table(Protocol[Item]):
    """A flat array of numbers or of `Row`s."""

    def __getitem__(self, index: int, /) -> Item: ...

    def __setitem__(self, index: int, value: Item, /) -> None: ...


def _is_a(hint: Any, base: type) -> bool:
    return isinstance(hint, type) and issubclass(hint, base)


class Row:
    """Subclass it with annotated fields to describe one row of a `Table`."""

    dtype: ClassVar[np.dtype[Any]]

    def __init_subclass__(cls) -> None:
        hints = cls.__annotations__.items()
        fields = [
            (name, np.int32 if hint is Int32 else hint.dtype if _is_a(hint, Row) else hint)
            for name, hint in hints
        ]
        cls.dtype = np.dtype(fields, align=True)

    @classmethod
    def table(cls, length: int) -> Any:
        return np.zeros(length, cls.dtype).view(np.recarray)


class Struct(ctypes.Structure):
    """Subclass it with annotated ints, floats, `Table`s and structs, and apply `laid_out`."""

    _numba_type_: ClassVar[Any]
    _tables: ClassVar[dict[str, np.dtype[Any]]] = {}
    #: The structs inside this one, each with its offset in bytes.
    _parts: ClassVar[dict[str, tuple[type["Struct"], int]]] = {}

    def __init__(self) -> None:
        super().__init__()
        for name, (part, offset) in self._parts.items():
            setattr(self, name, part.from_address(ctypes.addressof(self) + offset))

    @property
    def data(self) -> "Struct":
        """Where numba looks for a record's memory."""
        return self

    def attach(self, **arrays: Any) -> None:
        """Point tables at arrays, which this struct then keeps alive."""
        for name, array in arrays.items():
            if array.dtype != self._tables[name] or not array.flags.c_contiguous:
                raise TypeError(f"{name} must be a contiguous array of {self._tables[name]}")
            setattr(self, name, array.reshape(-1))
            setattr(self, f"_{name}_address", array.ctypes.data)

    def adopt(self, base: "Struct") -> None:
        """Take every field from an instance of a base class."""
        ctypes.memmove(ctypes.byref(self), ctypes.byref(base), ctypes.sizeof(base))
        for name, value in vars(base).items():
            if name in self._parts:
                vars(getattr(self, name)).update(vars(value))
            else:
                setattr(self, name, value)


AnyStruct = TypeVar("AnyStruct", bound=Struct)


def laid_out(cls: type[AnyStruct]) -> type[AnyStruct]:
    """Give ctypes and numba the same layout: 8 bytes for each number and each table."""
    cls._tables, cls._parts = dict(cls._tables), dict(cls._parts)
    own: list[tuple[str, Any]] = []
    fields, size = [], 0
    for name, hint in get_type_hints(cls).items():
        if name.startswith("_"):
            continue
        field: tuple[str, Any] = name, ctypes.c_double if hint is float else ctypes.c_int64
        if _is_table(hint):
            cls._tables[name] = np.dtype(get_args(hint)[0])
            field = f"_{name}_address", ctypes.c_uint64
        elif _is_a(hint, Struct):
            cls._parts[name] = hint, size
            field = f"_{name}_memory", hint
        if name in cls.__annotations__:
            own.append(field)
        fields.append((name, {"type": numba_type(hint), "offset": size}))
        size += ctypes.sizeof(field[1])
    cls._fields_ = own
    cls._numba_type_ = _StructType(cls.__name__, fields, size)
    return cls


def _is_table(hint: Any) -> bool:
    origin: object = get_origin(hint)
    return origin is Table


def numba_type(hint: Any) -> Any:
    if _is_table(hint):
        return _TableType(numba.from_dtype(np.dtype(get_args(hint)[0])))
    if get_origin(hint) is tuple:
        return types.Tuple([numba_type(item) for item in get_args(hint)])
    if issubclass(hint, tuple):
        items = [numba_type(item) for item in get_type_hints(hint).values()]
        return types.BaseTuple.from_types(items, hint)
    if issubclass(hint, Row):
        return numba.from_dtype(hint.dtype)
    return _SCALARS.get(hint) or hint._numba_type_


class _StructType(types.Record):
    """A record whose fields may be tables, which NumPy has no type for."""

    def __init__(self, name: str, fields: list[tuple[str, dict[str, Any]]], size: int) -> None:
        super().__init__(fields, size=size, aligned=True)
        self.name = name

    @property
    def dtype(self) -> np.dtype[np.void]:
        return np.dtype((np.void, self.size))

    @property
    def mangling_args(self) -> tuple[str, tuple[Any, ...]]:
        return self.name, ()


typeof_impl.register(Struct)(lambda struct, _: struct._numba_type_)
register_model(_StructType)(models.RecordModel)
unbox(_StructType)(boxing.unbox_record)


class _TableType(types.Type):
    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(name=f"Table({item})")

    @property
    def mangling_args(self) -> tuple[str, tuple[Any, ...]]:
        return "Table", (self.item,)


@register_model(_TableType)
class _TableModel(models.PrimitiveModel):
    def __init__(self, manager: Any, table: _TableType) -> None:
        super().__init__(manager, table, manager.lookup(table.item).get_data_type().as_pointer())


@type_callable(operator.getitem)
def _type_read(_: Any) -> Any:
    return lambda table, index: table.item if isinstance(table, _TableType) else None


@type_callable(operator.setitem)
def _type_write(_: Any) -> Any:
    return lambda table, index, value: types.none if isinstance(table, _TableType) else None


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    index = context.cast(builder, arguments[1], signature.args[1], types.int64)
    return builder.gep(arguments[0], [index], inbounds=True)


@lower_builtin(operator.getitem, _TableType, types.Integer)
def _read(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address = _address(context, builder, signature, arguments)
    return context.unpack_value(builder, signature.return_type, address)


@lower_builtin(operator.setitem, _TableType, types.Integer, types.Any)
def _write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    item = signature.args[0].item
    value = context.cast(builder, arguments[2], signature.args[2], item)
    context.pack_value(builder, item, value, _address(context, builder, signature, arguments))
    return context.get_dummy_value()
