"""The panel's sentences. All but `code` are HTML, in which a user's text stays text."""

from __future__ import annotations

from html import escape

from ...structure import notation
from ...support.errors import BilinlabError
from ..state.focus import Focus
from ..state.session import Model, Session

ABOUT_CONDITIONS = (
    "The theorems promise that the reduced model equals the full one at the points. This is the "
    "largest relative difference that is left there; rounding alone gives about 1e-15."
)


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
            f". G1 and G2 are measured against a surrogate of order "
            f"{session.sampled.order}, so errors below about {session.accuracy:.0e} mean nothing."
        )
    html = f'<b>{plain(name)}</b> <span class="quiet">{plain(about)}</span>'
    if session.is_reduced_already:
        html += (
            f"<br>The “full model” here is <b>your reduced model of order {session.fom.order}</b>. "
            "To see that beside its own full model, call <code>result.explore()</code>."
        )
    return html


def status(session: Session, model: Model, focus: Focus) -> str:
    """The order, the errors with their measure, the stability and the conditions."""
    result = model.result
    channel = f" ({focus.channel})" if focus.channel else ""
    parts = [
        f"<b>order {model.order}</b> of {session.fom.order}",
        f"largest {focus.measure} error{channel}: {_errors(model, focus)}",
        f"linear part {result.stability.verdict}",
        f'<span title="{ABOUT_CONDITIONS}">{len(result.conditions)} interpolation conditions, '
        f"residual {model.residual:.0e}</span>",
    ]
    lines = [parts]
    if (given := session.given) is not None:
        title = f"<b>your result</b> ({plain(given.result.method)}): order {given.order}"
        lines.append(
            [title, _errors(given, focus), f"linear part {given.result.stability.verdict}"]
        )
    # A line ends between the parts if it can, and so not inside a number.
    return "<br>".join(
        " · ".join(f'<span class="part">{part}</span>' for part in line) for line in lines
    )


def _errors(model: Model, focus: Focus) -> str:
    levels = enumerate(model.largest_errors(focus), start=1)
    return ", ".join(f"G{k} {error:.1e}" for k, error in levels)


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
