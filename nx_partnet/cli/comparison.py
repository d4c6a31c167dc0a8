"""The parts that several outputs of ``align`` share. Each is computed once, and only if it is needed."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from ..adapters import dispatch
from ..adapters.relations import Relations
from ..api import changes
from ..drawing.pairs import Scene, arrange, draw_levels, draw_scene
from ..model.checks import Array
from ..results.alignment import Alignment, is_typed


class Comparison:
    def __init__(self, sides: Sequence[Relations], result: Alignment) -> None:
        self.sides = sides
        self.result = result

    @cached_property
    def _unweighted(self) -> list[Relations]:
        return [dispatch.read(side, None) for side in self.sides]

    @cached_property
    def _table(self) -> changes.Table:
        return changes.compare(self._unweighted, self.result)

    @cached_property
    def columns(self) -> dict[str, Array]:
        """The columns of the table of changes."""
        return changes.columns(self.sides[0], self.sides[1], self.result, "weight", self._table)

    @cached_property
    def scene(self) -> Scene:
        return arrange(self._unweighted, self.result, self._table)

    def draw(self, ax: Any) -> None:
        """Draw the levels if the graphs were matched on several, and otherwise the two networks."""
        if len(self.result.couplings) > len(self.sides[0].elements) and not is_typed(self.result):
            draw_levels(self.sides[0], self.sides[1], self.result, ax=ax)
        else:
            draw_scene(self.scene, ax=ax)
