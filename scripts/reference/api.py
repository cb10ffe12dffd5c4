"""The page of the names that `import rtbci` gives.

It is read from the source's text, which has the comments beside fields, and has the types as they
were written, whatever the versions of Python and NumPy.
"""

import ast
import re
from collections.abc import Iterator
from pathlib import Path

import rtbci
from reference.markdown import joined, link, prose, table

OPENING = """# The Python API

`scripts/write_reference.py` writes this page from the code. It lists every name that
`import rtbci` gives. [Working from Python](api.md) shows them in use.

Samples are in microvolts, times in seconds, and rates and frequencies in Hz. The type
`RecordingLike` stands for a `Recording`, an MNE `Raw` or a file's path, and `Recordings` for one or
several of those. A class with fields takes them as its arguments, and `= ...` marks a default that
is made afresh, such as an empty dictionary.
"""
PACKAGE = Path(rtbci.__file__).parent
WIDTH = 88  # characters in a signature that stays on one line

_PARAMETER = re.compile(r"^(\w+) ?: ", re.MULTILINE)


def definition(name: str, path: Path = PACKAGE / "__init__.pyi") -> tuple[ast.stmt, list[str]]:
    """Where the imports that start in `path` lead, and the lines of that module."""
    source = path.read_text("utf-8")
    for node in ast.parse(source).body:
        if name_of(node) == name:
            return node, source.splitlines()
        if isinstance(node, ast.ImportFrom) and name in (each.name for each in node.names):
            module = (path.parent if node.level else PACKAGE.parent).joinpath(
                *str(node.module).split(".")
            )
            return definition(
                name, module / "__init__.py" if module.is_dir() else module.with_suffix(".py")
            )
    raise LookupError(f"{path} neither defines nor imports {name}.")


def name_of(node: ast.stmt) -> str:
    return (
        ast.unparse(node.target) if isinstance(node, ast.AnnAssign) else getattr(node, "name", "")
    )


def written(node: ast.expr) -> str:
    return ast.unparse(node).replace("'", '"')


def type_of(node: ast.expr) -> str:
    """A type that had to be put in quotes is shown without them."""
    text = written(node)
    return text if "Literal[" in text else text.replace('"', "")


def parameters(function: ast.FunctionDef) -> list[str]:
    def one(argument: ast.arg, default: ast.expr | None = None) -> str:
        kind = f": {type_of(argument.annotation)}" if argument.annotation else ""
        return argument.arg + kind + (f" = {written(default)}" if default else "")

    given = function.args
    plain = [*given.posonlyargs, *given.args]
    defaults = [None] * (len(plain) - len(given.defaults)) + given.defaults
    found = [each for each in map(one, plain, defaults) if each not in ("self", "cls")]
    if given.vararg or given.kwonlyargs:
        found.append("*" + (one(given.vararg) if given.vararg else ""))
    found += map(one, given.kwonlyargs, given.kw_defaults)
    return found + ([f"**{one(given.kwarg)}"] if given.kwarg else [])


def result_of(function: ast.FunctionDef) -> str:
    return f" -> {type_of(function.returns)}" if function.returns else ""


def signature(name: str, given: list[str], result: str = "") -> str:
    text = f"rtbci.{name}({', '.join(given)}){result}"
    if len(text) > WIDTH:
        text = "\n".join([f"rtbci.{name}(", *(f"    {each}," for each in given), f"){result}"])
    return f"```py\n{text}\n```"


def description(node: ast.FunctionDef | ast.ClassDef) -> Iterator[str]:
    """The docstring's paragraphs. One that goes through the parameters becomes a list."""
    for paragraph in (ast.get_docstring(node) or "").split("\n\n"):
        first, *rest = _PARAMETER.split(paragraph.removeprefix("Parameters\n----------\n"))
        items = zip(rest[::2], rest[1::2], strict=True)
        listed = "\n".join(f"- `{name}`: {prose(words)}" for name, words in items)
        yield prose(paragraph) if first else listed


def decorators(node: ast.FunctionDef | ast.ClassDef) -> list[str]:
    return [ast.unparse(each).partition("(")[0] for each in node.decorator_list]


def of_function(function: ast.FunctionDef) -> list[str]:
    if "takes" not in decorators(function):
        head = signature(function.name, parameters(function), result_of(function))
        return [head, *description(function)]
    method = function.name.removeprefix("calibrate_")
    return [
        signature(function.name, ["recordings: Recordings", "**settings"], result_of(function)),
        *description(function),
        f"Its keywords are the [settings of `{method}`](reference.md#settings-of-{method}) and "
        "[those of every method](reference.md#settings-of-every-method).",
    ]


def field_row(field: ast.AnnAssign, lines: list[str]) -> tuple[str, str]:
    value, kind = field.value, f"{name_of(field)}: {type_of(field.annotation)}"
    _, _, words = " ".join(lines[field.lineno - 1 : field.end_lineno]).partition("  # ")
    if not isinstance(value, ast.Call):
        return f"`{kind} = {written(value)}`" if value else f"`{kind}`", prose(words)
    if ast.unparse(value.func) == "setting":
        return f"`{kind} = {written(value.args[0])}`", prose(ast.literal_eval(value.args[1]))
    keywords = {each.arg: each.value for each in value.keywords}
    if "default" in keywords:
        return f"`{kind} = {written(keywords['default'])}`", prose(words)
    return f"`{kind} = ...`" if "default_factory" in keywords else f"`{kind}`", prose(words)


def method_row(method: ast.FunctionDef) -> tuple[str, str]:
    is_property = any(each.endswith("property") for each in decorators(method))
    call = f"{method.name}({', '.join(parameters(method))}){result_of(method)}"
    name = f"{method.name}: {type_of(method.returns)}" if is_property and method.returns else call
    duty = "A subclass must write this. " if "abstractmethod" in decorators(method) else ""
    return f"`{name}`", (duty + prose(ast.get_docstring(method) or "")).strip()


def of_class(kind: ast.ClassDef, lines: list[str]) -> list[str]:
    makers = [each for each in kind.body if name_of(each) == "__init__"]
    members = [each for each in kind.body if name_of(each)[:1] not in ("", "_")]
    fields = [
        field_row(each, lines)
        for each in members
        if isinstance(each, ast.AnnAssign) and "ClassVar" not in type_of(each.annotation)
    ]
    methods = [method_row(each) for each in members if isinstance(each, ast.FunctionDef)]
    bases = [name for name in map(ast.unparse, kind.bases) if name in rtbci.__all__]
    return [
        *(signature(kind.name, parameters(each)) for each in makers),
        *description(kind),
        *(f"It also has all that {link(base, f'`{base}`')} has." for base in bases),
        table(("Field", "Notes"), fields),
        table(("Method or property", "Notes"), methods),
    ]


def page() -> str:
    functions, classes = ["## Functions"], ["## Classes and types"]
    for name in sorted(rtbci.__all__):
        node, lines = definition(name)
        if isinstance(node, ast.FunctionDef):
            functions += [f"### `{name}`", *of_function(node)]
        elif isinstance(node, ast.ClassDef):
            classes += [f"### `{name}`", *of_class(node, lines)]
        else:  # a type alias, which the comment above it describes
            classes += [f"### `{name}`", prose(lines[node.lineno - 2].removeprefix("# "))]
    return joined([OPENING, *functions, *classes])
