"""The values that decide how long `reduce` works, and how much room it leaves below `tol`.

They were chosen on the models of the benchmarks. None of them changes what `tol` means: that is
defined in `samples` and `time_error`.
"""

from dataclasses import dataclass
from typing import NamedTuple


class Shares(NamedTuple):
    """The shares of tol at which the search aims, and which the validation set may show."""

    aim: float
    allowed: float

    @property
    def room(self) -> float:
        """The share for the surrogate error: half of what the validation set leaves."""
        return (1 - self.allowed) / 2


@dataclass
class Tuning:
    """All of these values, by the part of the engine that uses them."""

    # The engine
    #: The rest of tol is for the surrogate error and for what nobody has tried.
    shares_in_frequency: Shares = Shares(aim=0.8, allowed=0.9)
    shares_in_time: Shares = Shares(aim=0.4, allowed=0.5)
    #: If no tol is given, the surrogate begins with the first error, which also serves for a first
    #: look at a model. Simulations prepare for the second.
    rough_error: float = 0.04
    error_without_tol: float = 1e-4
    #: How often the surrogate may be improved, and by what factor each time.
    surrogate_rounds: int = 6
    tightening: float = 10
    #: How often the training set may grow, and how much more often for each parameter.
    validation_rounds: int = 8
    rounds_per_parameter: int = 4
    #: A model that misses tol is searched for anew if validation raises its error by this factor.
    surprise: float = 1.25
    #: With a pointwise error above this, the search has only compared noise.
    noise: float = 100

    # The training set and the validation set
    #: The corners of the box of inputs at which models are compared in frequency and in stability.
    input_corners: int = 16
    #: Those at which stability is reported.
    reported_corners: int = 64
    #: So many corners are screened for a model with so many poles, and fewer for a larger one.
    screened_corners: tuple[int, int] = (256, 150)
    #: The random inputs, and the random values of the parameters, in each validation.
    random_inputs: int = 3
    random_values: int = 40
    #: How many of the worst scenarios or peaks, signals, and resonant corners join in one round.
    joining: int = 3
    joining_signals: int = 30
    joining_corners: int = 8
    #: From the worst values, the search for a larger error takes steps of these shares of a range.
    climbing_steps: tuple[float, ...] = (1 / 50, 1 / 100, 1 / 200, 1 / 400)
    #: The first grid has so many frequencies a decade, and so many more.
    grid: tuple[int, int] = (6, 17)
    #: Peaks of the error below this share of the largest are not followed. Where the response has
    #: zeros, a sample may see only the foot of a peak, and the second share applies.
    lowest_peaks: tuple[float, float] = (0.3, 0.03)
    #: How many peaks of the error are followed at once, and how often that is repeated.
    most_peaks: int = 300
    refinement_passes: int = 8

    # The test signals
    #: The corners of the box of inputs that get a step. Switching signals use their levels.
    step_corners: int = 8
    #: So many levels are screened for steps on a logarithmic scale, and as many on the faces of the
    #: box. At least twice as many corners are screened.
    screened_levels: int = 48
    #: Around each of the worst levels, so many more are tried. They differ by about this share.
    neighbouring_levels: tuple[int, float] = (8, 0.3)
    #: The most steps in a set in which one input acts alone.
    single_steps: int = 100
    #: The most frequencies across the band at which there is a wave and a pulse-width signal.
    signal_frequencies: int = 5
    #: The periods of such a signal, and those of a wave that aims at a resonance.
    periods: int = 12
    lasting_periods: int = 20
    #: A mode is sharp if its frequency is this many times its rate of decay. That is a damping
    #: ratio of about the inverse.
    sharpness: float = 4
    #: A jump excites all frequencies, so the surrogate reaches this factor beyond the highest one
    #: that counts in full, and the outputs are first read at this factor before its inverse.
    #: A resonance of the surrogate beyond its reach does not count.
    reach: float = 15
    #: A model has stopped responding where its response is below this share of its largest.
    faint_response: float = 0.1
    #: The default end time is cut by powers of ten while a mode rings for more radians than this.
    most_radians: float = 1e4
    #: Above so many radians, step matrices of the full model are quicker than error control.
    many_radians: float = 1e3
    #: Each value of the parameters costs about the cube of the states. A validation spends this.
    dense_work: float = 5e8
    #: The delay lines of a model share this many states, but each has a length within this range.
    delay_states: int = 200
    delay_line_lengths: tuple[int, int] = (6, 24)

    # The surrogate
    #: Up to this order a model is its own surrogate. A singular E doubles it.
    small_order: int = 100
    #: Up to this order all poles of the full model are found. Such a model is its own surrogate too
    #: if it has one scenario and a narrow band matrix.
    modest_order: int = 500
    #: Dense work grows with the cube of the order, which ends here. In a simulation, an unknown of
    #: second order counts twice. A surrogate may always have twice the largest reduced order.
    largest_surrogate: int = 800
    #: A basis above this share of the full order saves nothing.
    useless_share: float = 0.75
    #: The last shifts may change the surrogate by this share of tol. That is the error before
    #: them, and the error after them is far smaller.
    change_share: float = 0.25
    #: With many scenarios, one shift that changes little may be badly placed. So many must agree.
    quiet_shifts: int = 3
    #: The next shift may go to a scenario whose residual is only this share of the largest.
    weakness: float = 0.5
    #: The least and the most Taylor coefficients at a shift, and the vectors that it should give.
    #: With many scenarios, a shift gets at most half of the second number.
    moments: tuple[int, int] = (2, 6)
    vectors_per_shift: int = 40
    #: The first shifts, as shares of the band. Being independent, they can run in parallel.
    first_shifts: tuple[float, float] = (0.3, 0.9)
    #: A real shift costs half as much as an imaginary one, and serves many frequencies unless there
    #: are resonances. If it leaves the largest residual within this factor, there are.
    reach_of_a_shift: float = 2.5
    #: Among sharp resonances, an imaginary shift serves the frequencies within this factor.
    reach_at_a_resonance: float = 1.1
    #: Up to this order factorisations are cheap, so the full model confirms at so many frequencies.
    cheap_order: int = 5000
    cheap_confirmations: int = 4
    #: This share of the basis stands for an earlier surrogate. So many levels at which the two
    #: differ most get a closer look: by the full model up to `cheap_order`, and else by residuals.
    earlier_share: float = 0.8
    doubtful_levels: int = 12
    #: While the surrogate of a cheap model is narrower than the first value, it goes on towards an
    #: error of the second. Only then does a weak resonance show.
    weak_resonances: tuple[int, float] = (120, 1e-9)
    #: Up to this many entries in K and the N_j, the full model is simulated to confirm the result.
    cheap_entries: int = 50_000
    #: Up to this order it gets three signals. Above it, it gets one unless it is surely stable.
    #: Up to it, G1 and G2 are also reported against the full model, if the surrogate is not small.
    small_for_simulations: int = 2000
    #: Of the states that the N_j feed back, at most so many directions above this share are kept.
    feedback_directions: tuple[int, float] = (10, 1e-3)

    # The search for the order
    #: The order grows by the first share, and by the second for each decade that the error lacks.
    growth: tuple[float, float] = (0.05, 0.15)
    #: Weight is shifted to the frequencies with large errors so many times, by this power of them.
    reweightings: int = 6
    reweighting_power: float = 0.4
    #: Weights gain about this factor at most, so a model further from the aim is not reweighted.
    gain_of_weights: float = 10
    #: A change of the state is divided by this power of its step's length. With 1/2 the sums of
    #: squares would be Gramians, which suits balanced POD, and 0 suits Galerkin POD.
    length_power: float = 1 / 3
    #: The snapshots of a signal with small outputs count by this power of how small they are.
    smallness_power: float = 0.3
    #: Stability comes and goes with the order. It is looked for at this many orders.
    orders_for_stability: int = 8
    #: If time runs out before a model is usable, the last try has the full order divided by this.
    last_try: int = 3
    #: Among models that miss tol, stability is worth the first factor in the error, and
    #: interpolation conditions the second.
    worths: tuple[float, float] = (1000, 2)
    #: "auto" runs the greedy search up to this full order and up to this reduced order. It
    #: factorises the full model at every step, and measures several models for each two states.
    greedy_orders: tuple[int, int] = (2000, 40)
    #: The greedy search gives up after so many steps without a better model.
    greedy_patience: int = 24
    #: An unstable side of the box of inputs moves in by this factor until it is stable, and then
    #: once more, since a model at the edge of stability needs as many states as an unstable one.
    retreat: float = 0.7

    def affordable_corners(self, size: int) -> int:
        """How many corners can be screened, if each takes dense work on a matrix of this size."""
        most, largest = self.screened_corners
        return max(int(most * (largest / max(size, largest)) ** 3), 1)

    def delay_line_length(self, lines: int) -> int:
        """The states in each of so many delay lines."""
        least, most = self.delay_line_lengths
        return min(max(self.delay_states // max(lines, 1), least), most)


TUNING = Tuning()
