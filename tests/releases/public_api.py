"""Describes the public Python API of whichever scndp is imported: its names and signatures."""

import dataclasses
import inspect

import scndp
import scndp.algorithms
import scndp.framework


def parameters(function):
    """Each parameter as `name`, `name=default`, or with a `*` before it if it has no position."""
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:  # a built-in
        return []
    return [_parameter(each) for each in found if each.name != "self"]


def _parameter(parameter):
    star = "" if parameter.kind <= parameter.POSITIONAL_OR_KEYWORD else "*"
    if parameter.default is parameter.empty:
        return star + parameter.name
    is_plain = isinstance(parameter.default, int | float | str | tuple | None)
    return f"{star}{parameter.name}={repr(parameter.default) if is_plain else '...'}"


def members(cls):
    """Each public member's parameters; None for one that is not a method."""
    own = [base for base in cls.__mro__ if base.__module__.startswith("scndp")]
    names = {name for base in own for name in (*vars(base), *inspect.get_annotations(base))}
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    values = {name: getattr(cls, name, None) for name in sorted(names) if name[0] != "_"}
    return {
        name: parameters(value) if inspect.isroutine(value) and callable(value) else None
        for name, value in values.items()
    }


def public_api():
    """The parameters of every public name, and what a subclass of each class must define."""
    signatures, abstract = {}, []
    for module in (scndp, scndp.framework, scndp.algorithms):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            is_call = inspect.isfunction(value) or (
                inspect.isclass(value) and not issubclass(value, int | Exception)
            )
            signatures[path] = parameters(value) if is_call else None
            if inspect.isclass(value):
                signatures |= {f"{path}.{key}": each for key, each in members(value).items()}
                abstract += [f"{path}.{key}" for key in getattr(value, "__abstractmethods__", ())]
    return signatures, sorted(abstract)
