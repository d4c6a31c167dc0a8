"""What several outputs of ``align`` need, so that each part is worked out once and only if it is asked for."""

from collections.abc import Sequence
from functools import cached_property

from ..adapters import dispatch
from ..adapters.relations import Relations
from ..api import changes
from ..drawing.pairs import Scene, arrange
from ..model.checks import Array
from ..results.alignment import Alignment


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
