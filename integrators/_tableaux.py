"""Explicit Runge–Kutta methods, as tables."""

from dataclasses import dataclass

Row = tuple[float, ...]


@dataclass(frozen=True)
class Tableau:
    """The Butcher tableau of an explicit Runge–Kutta method.

    Parameters
    ----------
    order : int
        The order of accuracy.
    stability : float
        The stability limit on the imaginary axis: a step h is stable for an eigenvalue iω if hω ≤ stability.
    stages : tuple of tuple of float
        The rows of the Butcher matrix below its first, up to the diagonal.
    weights : tuple of float
        The weights of the stages in the solution.
    errors : tuple of tuple of float, optional
        The weights of one or two embedded error estimates. An extra last weight is for the slope at the step's end.
    error_order : int, optional
        The error estimate behaves like h to this power. It is 0 if there is none.

    Examples
    --------
    >>> import numpy as np
    >>> from integrators import RungeKutta, Tableau
    >>> midpoint = Tableau(order=2, stability=0.0, stages=((0.5,),), weights=(0, 1))
    >>> RungeKutta(lambda t, y: y, midpoint).step(0.0, np.ones(1), 1.0).tolist()  # 1 + h + h²/2
    [2.5]
    """

    order: int
    stability: float
    stages: tuple[Row, ...]
    weights: Row
    errors: tuple[Row, ...] = ()
    error_order: int = 0


RK4 = Tableau(
    order=4,
    stability=8**0.5,
    stages=((1 / 2,), (0, 1 / 2), (0, 0, 1)),
    weights=(1 / 6, 1 / 3, 1 / 3, 1 / 6),
)

DOPRI5 = Tableau(
    order=5,
    stability=0.997,
    stages=(
        (1 / 5,),
        (3 / 40, 9 / 40),
        (44 / 45, -56 / 15, 32 / 9),
        (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729),
        (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656),
    ),
    weights=(35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84),
    # The seventh weight is for the slope at the end of the step, which the next step reuses.
    errors=((71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40),),
    error_order=5,
)

# Dormand and Prince's eighth-order method, with estimates of orders 5 and 3.
# fmt: off
DOP853 = Tableau(
    order=8,
    stability=5.96,
    stages=(
        (0.05260015195876773,),
        (0.0197250569845379, 0.0591751709536137),
        (0.02958758547680685, 0, 0.08876275643042054),
        (0.2413651341592667, 0, -0.8845494793282861, 0.924834003261792),
        (0.037037037037037035, 0, 0, 0.17082860872947386, 0.12546768756682242),
        (0.037109375, 0, 0, 0.17025221101954405, 0.06021653898045596, -0.017578125),
        (0.03709200011850479, 0, 0, 0.17038392571223998, 0.10726203044637328, -0.015319437748624402,
         0.008273789163814023),
        (0.6241109587160757, 0, 0, -3.3608926294469414, -0.868219346841726, 27.59209969944671,
         20.154067550477894, -43.48988418106996),
        (0.47766253643826434, 0, 0, -2.4881146199716677, -0.590290826836843, 21.230051448181193,
         15.279233632882423, -33.28821096898486, -0.020331201708508627),
        (-0.9371424300859873, 0, 0, 5.186372428844064, 1.0914373489967295, -8.149787010746927,
         -18.52006565999696, 22.739487099350505, 2.4936055526796523, -3.0467644718982196),
        (2.273310147516538, 0, 0, -10.53449546673725, -2.0008720582248625, -17.9589318631188,
         27.94888452941996, -2.8589982771350235, -8.87285693353063, 12.360567175794303, 0.6433927460157636),
    ),
    weights=(
        0.054293734116568765, 0, 0, 0, 0, 4.450312892752409, 1.8915178993145003, -5.801203960010585,
        0.3111643669578199, -0.1521609496625161, 0.20136540080403034, 0.04471061572777259,
    ),
    errors=(
        (0.01312004499419488, 0, 0, 0, 0, -1.2251564463762044, -0.4957589496572502, 1.6643771824549864,
         -0.35032884874997366, 0.3341791187130175, 0.08192320648511571, -0.022355307863886294),
        (-0.18980075407240762, 0, 0, 0, 0, 4.450312892752409, 1.8915178993145003, -5.801203960010585,
         -0.4226823213237919, -0.1521609496625161, 0.20136540080403034, 0.02265179219836082),
    ),
    error_order=8,
)
# fmt: on
