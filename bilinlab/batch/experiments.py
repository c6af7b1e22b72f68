"""What the report says about each of the paper's experiments, whatever its parameters."""

from __future__ import annotations

from typing import NamedTuple

CITATION = (
    "Peter Benner, Serkan Gugercin and Steffen W. R. Werner, <i>Structure-Preserving Interpolation "
    "of Bilinear Control Systems</i>, Advances in Computational Mathematics 47(3), article 43, "
    '2021, <a href="https://doi.org/10.1007/s10444-021-09863-w">doi:10.1007/s10444-021-09863-w</a>'
)

TERMS = """<dl>
<dt>G<sub>1</sub>, G<sub>2</sub></dt><dd>The first two transfer functions. G<sub>1</sub>(iω) is the
frequency response of the linear part, and G<sub>2</sub>(iω<sub>1</sub>, iω<sub>2</sub>) describes
the part of the output that is quadratic in the input.</dd>
<dt>Chain</dt><dd>A pair of points (σ<sub>1</sub>, σ<sub>2</sub>). A right chain makes the reduced
model match G<sub>1</sub>(σ<sub>1</sub>) and G<sub>2</sub>(σ<sub>1</sub>, σ<sub>2</sub>), and a left
one G<sub>1</sub>(σ<sub>2</sub>) and the same G<sub>2</sub>. Conjugates are added.</dd>
<dt>StrInt</dt><dd>Structured interpolation, the paper's method. The reduced model has the same
form of equation as the full one.</dd>
<dt>FOInt(r)</dt><dd>Interpolation of the equivalent first-order system, to the order r. The
second-order form is lost.</dd>
<dt>BiLoewner</dt><dd>The bilinear Loewner method, which fits a first-order model without delay to
samples of the transfer functions.</dd>
<dt>Errors</dt><dd>All are pointwise: the 2-norm of the difference, over that of the full model's
response at the same frequency or time. The tables give the largest on the grid. An error in time
is inf if the reduced model diverged.</dd>
</dl>"""

SIGN = (
    " The paper draws this output with the opposite sign. We keep the physical one, and no "
    "relative error depends on it."
)

POLES = (
    "The real part of the rightmost pole at a constant input u, which is a root of "
    "det(K(s) − Σ u<sub>j</sub> N<sub>j</sub>(s)). The left end shows the linear part, and the "
    "right end the mean of the input in Figure {number}. Where a line is above zero, that model is "
    "unstable at that input. It need not diverge in Figure {number}: if the input hardly excites "
    "that pole, the simulation can end before the growth shows."
)


class Experiment(NamedTuple):
    """An experiment's account, in HTML."""

    title: str
    equation: str
    choices: str  # what the paper leaves open, and how we settle it
    figure_numbers: tuple[int, int, int]  # the paper's, for the time response, G1 and G2
    remark_on_time: str = ""
    #: The caption of a fourth figure, which the paper does not have.
    own_caption: str = ""

    def captions(self) -> list[str]:
        """The captions of its three figures."""
        return [
            "The output in time (left), and the pointwise relative error of each reduced model "
            f"(right). A line ends where its model diverged.{self.remark_on_time}",
            "The norm of G<sub>1</sub>(iω) (left), and the pointwise relative error of each "
            "reduced model (right).",
            "The pointwise relative error of G<sub>2</sub>(iω<sub>1</sub>, iω<sub>2</sub>) for "
            "each reduced model, on one logarithmic colour scale.",
        ]


EXPERIMENTS = {
    "mass_spring_siso": Experiment(
        title="A mass-spring chain",
        equation="M q″ + D q′ + K q = N<sub>p</sub> q u + B u, &emsp; y = C<sub>p</sub> q",
        choices="The force u pushes the first mass and stiffens the springs, and y is the position "
        "of the second mass. The paper prints no matrices. We use those of Mehrmann and Stykel "
        "(2005), which it cites: masses of 100, springs of 2 and dampers of 5. Each chain pairs a "
        "point with itself.",
        figure_numbers=(1, 2, 3),
        own_caption=POLES.format(number=1),
        remark_on_time=SIGN,
    ),
    "heated_rod": Experiment(
        title="A heated rod with delay",
        equation="x′(t) = A x(t) + A<sub>d</sub> x(t − 1) + N x(t) u(t) + B u(t), &emsp; y = C x",
        choices="The paper gives no N, B or C, so these are our choice: N = I, uniform heating, "
        "and the mean temperature as the output. How the points are paired, and how BiLoewner's "
        "samples are split between its two sides, is our choice too.",
        figure_numbers=(4, 5, 6),
    ),
    "mass_spring_mimo": Experiment(
        title="The chain with two inputs and two outputs",
        equation="M q″ + D q′ + K q = N<sub>p,1</sub> q u<sub>1</sub> + N<sub>p,2</sub> q "
        "u<sub>2</sub> + B u, &emsp; y = C<sub>p</sub> q",
        choices="Forces act on both ends of the chain, and the outputs are the positions of the "
        "second and the fifth mass. The paper lists the points of each level, and we pair them in "
        "that order. Rounding decides the digits of StrInt and of the larger FOInt.",
        figure_numbers=(7, 8, 9),
        own_caption=POLES.format(number=7),
        remark_on_time=SIGN,
    ),
}
