"""For the reference, which is built from the source: the drop-ins complete their docstrings only when imported."""

import inspect
from typing import Any

import griffe

from nx_partnet import compat


class DropIns(griffe.Extension):
    def on_package(self, *, pkg: griffe.Module, **_: Any) -> None:
        for name in compat.__all__:
            found, function = pkg[f"compat.{name}"].final_target, getattr(compat, name)
            kinds = inspect.signature(function).parameters.values()
            listed = [
                griffe.Parameter(
                    p.name,
                    kind=griffe.ParameterKind[p.kind.name.lower()],
                    default=None if p.default is p.empty else repr(p.default),
                )
                for p in kinds
            ]
            made = griffe.Function(name, parameters=griffe.Parameters(*listed))
            found.parent.set_member(name, made)
            made.docstring = griffe.Docstring(function.__doc__, parent=made, parser="numpy")
            made.docstring.parser_options = {"warn_missing_types": False}
