"""Gives a command a flag for each field of an options class, so that options are declared once."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

import typer

from reorder.options import Options, flag

Command = TypeVar("Command", bound=Callable[..., None])
_METAVARS = {
    "lm": "MODEL",
    "out": "DIR",
    "solver": "SPEC",
    "shuffle": "SPEC",
    "column": "NAME",
    "metric": "SPEC",
    "reference_column": "NAME",
    "input_column": "NAME",
    "alignment_column": "NAME",
    "keep_column": "NAME",
    "source_column": "NAME",
    "target_column": "NAME",
    "sheet": "NAME",
    "encoding": "NAME",
    "address": "ADDRESS",
    "separator": "TEXT",
    "nbest": "N",
    "beam": "N",
    "gpus_per_worker": "GPUS",
    "system": "SPEC",
    **dict.fromkeys(
        ("source", "target", "alignment", "dev_source", "dev_target", "test_source", "test_target"), "FILE"
    ),
    "input_weight": "W",
}


def flags_of(options: type[Options], without: tuple[str, ...] = ()) -> Callable[[Command], Command]:
    """The command takes them as `**options`. A flag that was not given is None, so that a job file can set it."""

    def add(command: Command) -> Command:
        signature = inspect.signature(command)
        parameters = [one for one in signature.parameters.values() if one.kind is not one.VAR_KEYWORD]
        # A class's own fields first, and those that it inherits after them.
        for name in dict.fromkeys(name for owner in options.__mro__ for name in vars(owner).get("__annotations__", ())):
            field = options.model_fields.get(name)
            if field is None or name in signature.parameters or name in without:
                continue
            spelling, text = flag(name), field.description or ""
            if field.annotation is bool and name not in ("overwrite", "update"):
                spelling += f"/{flag(f'no_{name}')}"
            if not field.is_required() and field.default not in (None, False, []):
                text += f"  [default: {_shown(field.default)}]"
            option = typer.Option(spelling, help=text, show_default=False, metavar=_METAVARS.get(name))
            kind: Any = field.annotation
            parameters.append(
                inspect.Parameter(
                    name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind | None, option]
                )
            )
        command.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {one.name: one.annotation for one in parameters}
        return command

    return add


def _shown(default: object) -> object:
    if isinstance(default, list):
        return default[0]
    return "on" if default is True else default


def given(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None and value != []}
