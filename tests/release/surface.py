"""Everything that a user's program can name, as a set of strings."""

import inspect
from importlib import import_module

import click


def _signature(name, function):
    yield name
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        by_place = parameter.kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD)
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        yield f"{name}({f'{place}: ' if by_place else ''}{parameter.name}{default})"


def _members(name, thing):
    if not inspect.isclass(thing):
        yield from _signature(name, thing)
        return
    yield name
    yield from (f"{name} is a {base.__name__}" for base in thing.__mro__ if issubclass(base, Exception))
    yield from (f"{name}.{field}" for field in getattr(thing, "model_fields", ()))
    yield from (f"{name}.{field}" for field in getattr(thing, "__dataclass_fields__", ()))
    for base in thing.__mro__:
        for key in vars(base) if base.__module__.startswith("hk_client") else ():
            if key == "__init__" or not key.startswith(("_", "model_")):
                member = getattr(thing, key)
                plain = not inspect.isfunction(member)
                yield from [f"{name}.{key}"] if plain else _signature(f"{name}.{key}", member)


def python_names():
    for module in ("hk_client", "hk_client.result", "hk_client.plot", "hk_client.spectrum", "hk_client.spec"):
        for name in import_module(module).__all__:
            yield from _members(f"{module}.{name}", getattr(import_module(module), name))


def flags(command=None, path="hk"):
    command = command or import_module("hk_client.cli").hk
    yield path
    for parameter in command.params:
        if isinstance(parameter, click.Option):
            yield from (f"{path} {flag}" for flag in parameter.opts)
    context = click.Context(command)
    for name in command.list_commands(context) if isinstance(command, click.Group) else ():
        yield from flags(command.get_command(context, name), f"{path} {name}")


def routes(openapi):
    for path, methods in openapi["paths"].items():
        for method, operation in methods.items():
            yield f"{method.upper()} {path}"
            yield from (f"{method.upper()} {path} {p['name']}" for p in operation.get("parameters", ()))


def spec_keys(schema, node=None, path="spec"):
    """Keys and their fixed choices, below the kind that they belong to."""
    node = schema if node is None else node
    if "$ref" in node:
        node = schema["$defs"][node["$ref"].rpartition("/")[2]]
    yield from (f"{path}={choice}" for choice in node.get("enum", ()))
    for other in [*node.get("anyOf", ()), *node.get("oneOf", ()), *filter(None, [node.get("items")])]:
        yield from spec_keys(schema, other, path)
    keys = node.get("properties", {})
    if kind := keys.get("kind", {}).get("const"):
        path = f"{path}[{kind}]"
    for key, value in keys.items():
        yield f"{path}.{key}"
        yield from spec_keys(schema, value, f"{path}.{key}")
