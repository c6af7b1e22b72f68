"""`atol`, `time_limit`, and the warnings that decide `converged`."""

import itertools
import re

import numpy as np
import pytest
from fresh_signals import signals

import bilinlab as bl
from benchmarks.ordinary_models import contact
from bilinlab.examples import mass_spring
from bilinlab.methods.automatic import problem, refinement, report, responses, search
from bilinlab.methods.automatic.time_error import TimeError
from bilinlab.methods.automatic.tuning import TUNING
from bilinlab.support.progress import listening

FOM, BAND, AMPLITUDE, END, _ = contact(20)


def reduced(*arguments, **options):
    return bl.reduce(FOM, BAND, *arguments, amplitude=AMPLITUDE, end=END, **options)


def gaps(result):
    """The largest error of each output in its own units, on other signals."""
    t, found = np.linspace(0, END, 201), []
    for u, breaks in signals(AMPLITUDE, 2, BAND, END, seed=1)[::2]:
        y, z = (bl.simulate(system, u, t, 1e-9, breaks=breaks).y for system in (FOM, result))
        found.append(abs(y - z).max(axis=0))
    return np.max(found, axis=0)


@pytest.mark.parametrize("atol", [1e-2, 1e-6, [1e-1, 1e-5]])
def test_an_absolute_tolerance_alone(atol):
    result = reduced(atol=atol)
    assert result.converged
    assert (gaps(result) <= atol).all()
    assert np.max(atol) / 1e4 < result.errors["absolute"] <= np.max(atol)
    assert "time error (absolute)" in repr(result)


def test_meeting_either_tolerance_is_enough():
    tight, loose = reduced(1e-5).rom.order, reduced(atol=1e-2).rom.order
    assert reduced(1e-5, atol=1e-2).rom.order <= loose < tight
    assert reduced(1e-5, atol=1e-15).rom.order == tight


@pytest.mark.filterwarnings("ignore:atol was not met")
def test_a_good_model_that_misses_a_tiny_atol_is_still_validated():
    result = reduced(order=8, atol=1e-10)
    assert gaps(result).max() <= result.errors["absolute"]


def test_a_missed_atol_is_said_in_its_units():
    with pytest.warns(bl.BilinlabWarning, match="atol was not met") as caught:
        result = reduced(order=2, atol=1e-6)
    assert not result.converged
    assert f"the error {result.errors['absolute']:.2g} in output" in str(caught[0].message)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"atol": 1}, "atol is given, but simulations need an amplitude"),
        ({"atol": 1, "x0": 0}, "x0 is zero, so nothing moves"),
        ({"atol": 0, "amplitude": 1}, "pass one positive number"),
        ({"atol": [1, 1, 1], "amplitude": 1}, "one for each of the 2 outputs"),
        ({"tol": 0.1, "time_limit": 0}, "time_limit is"),
    ],
)
def test_bad_limits(arguments, message):
    with pytest.raises(bl.BilinlabError, match=message):
        bl.reduce(FOM, BAND, **arguments)


@pytest.mark.parametrize("amplitude", [None, AMPLITUDE])
def test_the_time_limit_returns_the_best_model_so_far(monkeypatch, amplitude):
    """The clock advances by a second for each model that is tried."""
    shown = []
    for module in (problem, search):
        monkeypatch.setattr(module, "monotonic", lambda: len(set(shown)))
    with (
        listening(lambda label, _: shown.append(label)),
        pytest.warns(bl.BilinlabWarning, match="time limit"),
    ):
        result = bl.reduce(FOM, BAND, 1e-9, amplitude=amplitude, time_limit=11)
    assert not result.converged
    assert 3 < result.rom.order < FOM.order / 2
    assert any(re.fullmatch(r"Searching \(order \d+, error [\d.e+-]+\)", each) for each in shown)
    if amplitude is None:
        (row,) = bl.compare(FOM, {"rom": result}, BAND).rows()
        assert result.errors["G1"] == pytest.approx(row["G1"], rel=0.05)
    else:
        assert 1e-9 < gaps(result).max() / 10 < result.errors["time"]


def test_a_surrogate_that_was_cut_short_may_have_unstable_poles():
    n = 100
    eye, zero = np.eye(n), np.zeros((n, n))
    K = (2 * eye - np.eye(n, k=1) - np.eye(n, k=-1)) * (n + 1) ** 2 / np.pi**2
    string = bl.first_order(
        A=np.block([[zero, eye], [-K, -0.004 * eye - 2e-4 * K]]),
        N=np.block([[zero, zero], [-0.01 * eye, zero]]),
        B=np.eye(2 * n)[n + 11],
        C=np.eye(2 * n)[70],
    )
    with pytest.warns(bl.BilinlabWarning) as caught:
        result = bl.reduce(string, (0.1, 10), 1e-3, amplitude=(0, 1), time_limit=1e-9)
    assert not result.converged
    assert any("time limit" in str(each.message).replace("_", " ") for each in caught)


def test_a_limit_that_leaves_no_time_to_search_still_gives_a_usable_model():
    with pytest.warns(bl.BilinlabWarning, match="time limit"):
        result = reduced(1e-3, time_limit=1e-9)
    assert gaps(result).max() < 1e-3


def test_notes_say_what_refers_to_small_inputs():
    """At u = 0 the pipe stands still and heats up, and nothing reaches its end."""
    flow = np.eye(30, k=-1) - np.eye(30)
    A = 0.1 * np.eye(30) + 1e-2 * (flow + flow.T)
    fom = bl.first_order(A=A, N=flow, B=np.eye(30)[0], C=np.eye(30)[-1])
    notes = " ".join(bl.reduce(fom, (0.1, 10), 1e-2, amplitude=(3, 6)).notes)
    assert "tol does not refer to the errors of G1 and G2" in notes
    assert "u = 0, which lies outside the amplitude" in notes


def test_a_time_limit_that_is_not_reached_changes_nothing():
    np.testing.assert_array_equal(reduced(1e-2, time_limit=1e6).V, reduced(1e-2).V)


def test_it_says_so_when_nothing_can_be_reduced():
    result = bl.reduce(mass_spring(4), (0.01, 100), 1e-9)
    assert result.converged
    assert "Nothing could be reduced: the tolerance takes 4 of 4 states" in repr(result)


def not_converged(message, *arguments, **options):
    with pytest.warns(bl.BilinlabWarning, match=message):
        return not bl.reduce(*arguments, **options).converged


def test_a_peak_that_is_not_resolved(monkeypatch):
    monkeypatch.setattr(TUNING, "refinement_passes", 0)
    assert not_converged("too narrow to be resolved", FOM, BAND, 1e-2)


def test_a_useless_model_is_not_validated(monkeypatch):
    monkeypatch.delattr(TimeError, "enrich")
    line = bl.first_order(A=np.eye(20, k=-1) - np.eye(20), B=np.eye(20)[0], C=np.eye(20)[-1])
    assert not_converged("was not met", line, (0.01, 10), 1e-3, order=2, amplitude=1)


def test_too_few_samples(monkeypatch):
    monkeypatch.setattr(refinement, "MAX_SAMPLES", 40)
    assert not_converged("limit of samples was reached at", FOM, BAND, 1e-2)


def test_validation_that_never_settles(monkeypatch):
    monkeypatch.setattr(TimeError, "enrich", lambda _, rom, allowed: 1.3 * allowed)
    assert not_converged("Each round of validation", FOM, BAND, 1e-2, amplitude=AMPLITUDE)


def test_a_reduced_model_with_a_growing_pole_that_no_signal_shows(monkeypatch):
    """Rounding decides whether a projection has such a pole, so the verdict gets another model."""
    stability_at, growing = report.stability_at, bl.first_order(A=1e12, B=1, C=1)
    monkeypatch.setattr(report, "stability_at", lambda _, u: stability_at(growing, u[:, :1]))
    assert not_converged("a simulation can overflow", FOM, BAND, 1e-2, amplitude=AMPLITUDE)


def test_a_signal_under_which_the_full_model_diverges():
    """Both matrices are stable, and switching between them is not."""
    A, N = np.array([[-1, 505], [-505, -1]]), np.array([[0, 495], [495, 0]])
    fom = bl.first_order(A=A, N=N, B=[1, 0], C=[1, 0])
    wave = [lambda t: np.cos(1010 * t)]
    assert not_converged(
        r"fom diverges on signals\[0\]", fom, (0.5, 2), 1e-2, amplitude=1, signals=wave, end=4
    )


def test_a_simulation_in_doubt(monkeypatch):
    solve, calls = responses.solve, itertools.count()

    def doubtful(*arguments, **options):
        if next(calls) == 0:
            responses.warnings.warn("rtol could not be checked.", bl.BilinlabWarning, stacklevel=1)
        return solve(*arguments, **options)

    monkeypatch.setattr(responses, "solve", doubtful)
    options = {"amplitude": AMPLITUDE, "signals": [[1, 1]]}
    assert not_converged("simulation of fom is in doubt. rtol could", FOM, BAND, 1e-2, **options)
