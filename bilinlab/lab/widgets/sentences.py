"""The panel's sentences. All but `code` are HTML, in which a user's text stays text."""

from __future__ import annotations

from html import escape

from ...forms import notation
from ...support.errors import BilinlabError
from ..state.focus import Focus
from ..state.session import Model, Session


def plain(text: object) -> str:
    """Text in which neither tags nor dollar signs have a meaning."""
    return f'<span class="tex2jax_ignore mathjax_ignore">{escape(str(text))}</span>'


def problem(error: Exception, consequence: str = "") -> str:
    """An error. One that is not ours comes with its kind."""
    kind = "" if isinstance(error, BilinlabError) else f"{type(error).__name__}: "
    return f'<div class="problem">{plain(f"{kind}{error} {consequence}")}</div>'


def heading(name: str, session: Session) -> str:
    """The title, what the full model is, and where its curves come from."""
    about = notation.text(session.fom).replace("s**2", "s²")
    if session.sampled is not session.fom:
        about += (
            f". G1 and G2 are measured against an intermediate model of order "
            f"{session.sampled.order}, so errors below about {session.accuracy:.0e} mean nothing."
        )
    return f'<b>{plain(name)}</b> <span class="quiet">{plain(about)}</span>'


def status(session: Session, model: Model, focus: Focus) -> str:
    """The order, the errors with their measure, the stability and the conditions."""
    result = model.result
    errors = f"G1 {model.g1_error(focus).max():.1e}"
    g2_error = model.g2_error(focus)
    if g2_error is not None:
        errors += f", G2 {g2_error.max():.1e}"
    channel = f" ({focus.channel})" if focus.channel else ""
    parts = [
        f"<b>order {result.rom.order}</b> of {session.fom.order}",
        f"largest {focus.measure} error{channel}: {errors}",
        f"linear part {result.stability.verdict}",
        f"conditions: {len(result.conditions)}, to {model.residual:.0e}",
    ]
    return " · ".join(parts)


def code(session: Session, model: Model) -> str:
    """The Python that rebuilds a reduction from `fom`."""
    arguments = {side.value: chains for side, chains in model.chains.items()}
    first = next(iter(arguments.values()))
    is_shared = all(chains == first for chains in arguments.values())
    lists = {"chains": first} if is_shared else arguments

    lines = ["import bilinlab as bl"]
    if session.origin:
        lines.append(session.origin)
    for name, chains in lists.items():
        lines += [f"{name} = [", *(f"    bl.{chain!r}," for chain in chains), "]"]
    call = ", ".join(f"{side}={'chains' if is_shared else side}" for side in arguments)
    return "\n".join([*lines, f"result = bl.interpolate(fom, {call})"])
