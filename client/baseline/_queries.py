"""Queries by demonstration: what was done to a copy becomes a formula or a view on the original."""

from __future__ import annotations

from baseline_engine.change import Change, applied, steps_of
from baseline_engine.errors import InvalidOperation
from baseline_engine.formulas.composing import formula_field
from baseline_engine.notation.paths import resolve
from baseline_engine.operations.edits import Remark

from ._document import Document
from ._timeline import Timeline
from ._versions import Only, _both, transfer
from ._view import View


def transfer_into_formula(
    a: Document, b: Document, name: str, path: str = ".", *, only: Only = None
) -> Change:
    """Add to `b` a formula that makes `a`'s differences, and returns what `path` names in `a`."""
    with _both(a, b):
        steps = differences_of(a, b, only)._operations
        operations = formula_field(b._state, name, steps, resolve(a._state, path))
        with b._grouped(f"made a formula of {a._label()}", keep_empty=True) as change:
            b._advance(operations, applied(b._state, operations))
        return change


def transfer_into_view(a: Document, b: Document, *, only: Only = None) -> View:
    """A view of `b` whose script is `a`'s differences."""
    with _both(a, b):
        return b.view(differences_of(a, b, only))


def differences_of(a: Document, b: Document, only: Only = None) -> Timeline:
    """What a transfer from `a` would do to `b`, without the conflicts that it would record."""
    with _both(a, b):
        trial = b._twin()
        transfer(a, trial, only=only)
        made = trial._whole_history().since(len(b._whole_history()))
        steps = [step for step in steps_of(made) if not isinstance(step.operation, Remark)]
        if not steps:
            raise InvalidOperation(f"{a._label()} has nothing that {b._label()} lacks")
        return Timeline(b._snapshot(), steps)
