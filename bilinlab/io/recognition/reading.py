"""One attempt to tell the system. If it ends in a question, only answers that work are offered."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from ...core.system import BilinearSystem
from ...support.errors import BilinlabError, TooLargeError
from ..values import Unreadable, Variable, is_single
from .choices import Choices
from .leftovers import ask_for_likely_parts
from .structures import recognise
from .variables import MOST_PROPOSALS, QuestionError, Variables

MOST_QUESTIONS = 4  # in a row, that one answer settles


@dataclass
class Reading:
    """The `system` or, if that is None, the `problem` with the `answers` that overcome it."""

    roles: dict[Variable, str]
    notices: list[str]
    #: How each table that is no dense matrix has been read.
    lists: dict[Variable, str] = field(default_factory=dict)
    system: BilinearSystem | None = None
    problem: str = ""
    answers: list[Choices] = field(default_factory=list)


def interpret(variables: list[Variable], choices: Choices) -> Reading:
    """What the variables mean, with these choices."""
    file = Variables(variables, choices)
    reading = Reading(roles=file.taken, notices=file.notices, lists=file.lists)
    try:
        reading.system = recognise(file)
    except TooLargeError:
        raise
    except BilinlabError as error:
        reading.problem = str(error).rstrip(".")
        faults = [v.value.error for v in variables if isinstance(v.value, Unreadable)]
        reading.notices += [str(each).rstrip(".") for each in faults if str(each) != str(error)]
        # What does not fit may be a number that only shares its name with a matrix, as E does.
        numbers = [Choices({v.key: None}) for v in file.taken if is_single(v.value)]
        proposals = error.answers if isinstance(error, QuestionError) else numbers
        reading.answers = _best(_answers(proposals, variables, choices, MOST_QUESTIONS))
    return reading


def _answers(
    proposals: Sequence[Choices], variables: list[Variable], choices: Choices, depth: int
) -> Iterator[Choices]:
    """The proposals with which the system loads, each with the answers to further questions."""
    for answer in proposals:
        answered = choices.with_answer(answer)
        try:
            file = Variables(variables, answered)
            ask_for_likely_parts(file, recognise(file).order)
        except QuestionError as further:
            if depth > 1:
                rests = _answers(further.answers, variables, answered, depth - 1)
                yield from (answer.with_answer(rest) for rest in _best(rests)[:1])
        except BilinlabError:
            continue
        else:
            yield answer


def _best(answers: Iterator[Choices]) -> list[Choices]:
    """Those that keep to the file come first. One that only adds to another is left out."""
    best: list[Choices] = []
    for answer in answers:
        if not any(_is_within(other, answer) for other in best):
            best.append(answer)
        if len(best) == MOST_PROPOSALS:
            break
    # An answer that makes up a B stands beside one with the file's own only if B is all they give.
    has_own_B = any(not answer.forced for answer in best)
    give_more = any(answer.names.keys() - {"B"} for answer in best)
    return [answer for answer in best if not (answer.forced and has_own_B and give_more)]


def _is_within(smaller: Choices, larger: Choices) -> bool:
    has_its_names = all(larger.names.get(role, "") == name for role, name in smaller.names.items())
    return has_its_names and smaller.forced in ((), larger.forced)
