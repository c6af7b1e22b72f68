"""The way from one reduced order to another."""

from __future__ import annotations

from ...support.errors import BilinlabError
from ...support.progress import progress
from . import search
from .focus import Focus
from .session import Model, Session
from .settings import Settings

STEP = 2  # states: a real model needs the conjugate of each point


class Orders:
    """The settings of each order that has been visited, and their errors in one focus.

    They are kept until the user edits the points, so going down and up again gives the same model.
    """

    def __init__(self, session: Session, model: Model, focus: Focus) -> None:
        self._session = session
        self._settings: dict[int, Settings] = {}
        self._errors: dict[Focus, dict[int, list[float]]] = {}
        self.visit(model, focus)

    def __contains__(self, settings: Settings) -> bool:
        return settings in list(self._settings.values())

    def visit(self, model: Model, focus: Focus) -> None:
        """Remember a model."""
        self._settings.setdefault(model.order, model.settings)
        self._errors.setdefault(focus, {}).setdefault(model.order, model.largest_errors(focus))

    def errors(self, focus: Focus) -> dict[int, list[float]]:
        """The largest errors of G1 and G2, by rising order."""
        return dict(sorted(self._errors.get(focus, {}).items()))

    def reach(self, order: int, present: Model, focus: Focus) -> tuple[Model, str]:
        """The model of the highest order up to `order`, and a word if it is a step or more off."""
        settings = self._start_for(order)
        model = present if settings == present.settings else self._session.build(settings)
        self.visit(model, focus)
        if model.order > order:
            return model, f"The first point alone takes {model.order} states."

        with progress("Adding points") as report:
            while model.order + STEP <= order:
                report(model.order / order, search.reached(model, focus))
                try:
                    model = self._one_step_up(model, order, focus)
                except BilinlabError as error:
                    return model, f"The order stays at {model.order}. {error}"
                self.visit(model, focus)
        return model, ""

    def _start_for(self, order: int) -> Settings:
        """Known settings that fit, or else higher ones less their last points, or the highest."""
        known = dict(self._settings)
        fitting = [each for each in known if order - STEP < each <= order]
        higher = [each for each in known if each > order]
        if fitting or not higher:
            return known[max(fitting or known)]
        settings = known[min(higher)]
        while self._session.order_of(settings) > order and settings.count_points() > 1:
            settings = settings.without_last_point()
        return settings

    def _one_step_up(self, model: Model, order: int, focus: Focus) -> Model:
        """A point that was taken away comes back before a new one is looked for."""
        restored = model.settings.with_next_remembered_point()
        if restored != model.settings and self._session.order_of(restored) <= order:
            return self._session.build(restored)
        return search.with_next_point(self._session, model, focus)
