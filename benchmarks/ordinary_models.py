"""Ordinary bilinear models of different physics, each with the inputs that it is meant for."""

from typing import NamedTuple

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from numpy.typing import ArrayLike

import bilinlab as bl
from bilinlab.analysis.box import Amplitude
from bilinlab.support.types import Array, Band, Matrix


class Case(NamedTuple):
    """A model with its band, its amplitude, the time that matters, and perhaps a start."""

    fom: bl.BilinearSystem
    band: Band
    amplitude: Amplitude
    end: float
    x0: Array | None = None


def unit(n: int, index: int) -> Array:
    return np.eye(1, n, index % n)[0]


def diagonal(values: ArrayLike) -> Matrix:
    return sp.diags_array(np.asarray(values, float), format="csr")


def links(n: int, first: ArrayLike, second: ArrayLike, conductance: ArrayLike = 1.0) -> Matrix:
    """The matrix A of a network in which each `first` node is linked to its `second` one."""
    eye = sp.eye_array(n, format="csr")
    drops = eye[np.ravel(first)] - eye[np.ravel(second)]
    return -drops.T @ diagonal(np.broadcast_to(conductance, drops.shape[0])) @ drops


def row_of_links(n: int) -> Matrix:
    return links(n, np.arange(n - 1), np.arange(1, n))


def upwind(n: int) -> Matrix:
    return sp.eye_array(n, k=-1, format="csr") - sp.eye_array(n)


def births(n: int) -> Matrix:
    """The generator of a count from 0 to n - 1 that rises at the rate 1."""
    return upwind(n) + diagonal(unit(n, -1))


def deaths(n: int) -> Matrix:
    """The generator of such a count if each member dies at the rate 1."""
    return upwind(n).T @ diagonal(np.arange(n))


def forcing(*columns: ArrayLike) -> Array:
    """The matrix B, with 0 for an input that only multiplies the state."""
    return np.column_stack(np.broadcast_arrays(*columns)).astype(float)


def transport(n: int = 200) -> Case:
    """A pipe with a Péclet number of 500. The inputs are the dosing and a change of velocity."""
    flow = n * upwind(n)
    A = flow + 2e-3 * n**2 * row_of_links(n)
    fom = bl.first_order(A=A, N=[None, flow], B=forcing(n * unit(n, 0), 0), C=unit(n, -1))
    return Case(fom, (0.1, 20), [(0, 1), (-0.5, 0.5)], 10)


def exchanger(cells: int = 80) -> Case:
    """A counterflow heat exchanger. The inputs are its two flow rates."""
    n, flow = 2 * cells, cells / 10 * upwind(cells)
    A = sp.kron([[-0.21, 0.2], [0.15, -0.16]], sp.eye_array(cells))
    N = [sp.kron(np.diag([1, 0]), flow), sp.kron(np.diag([0, 1]), flow.T)]
    B = cells * forcing(6 * unit(n, 0), -unit(n, -1))
    fom = bl.first_order(A=A, N=N, B=B, C=[unit(n, cells - 1), unit(n, cells)])
    return Case(fom, (0.01, 1), (0.3, 1.5), 200)


def beam(elements: int = 40) -> Case:
    """A steel cantilever in SI units, with a force at its tip and an axial load."""
    h, n = 1 / elements, 2 * elements
    lengths = np.outer([1, h, 1, h], [1, h, 1, h])

    def assembled(element: ArrayLike) -> Matrix:
        whole = np.zeros((n + 2, n + 2))
        for first in range(0, n, 2):
            whole[first : first + 4, first : first + 4] += lengths * element
        return sp.csr_array(whole[2:, 2:])

    mass = [[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]
    bending = [[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]
    axial = [[36, 3, -36, 3], [3, 4, -3, -1], [-36, -3, 36, -3], [3, -1, -3, 4]]
    M, K, tip = 1.57 * h / 420 * assembled(mass), 350 / h**3 * assembled(bending), unit(n, -2)
    load = assembled(axial) / (30 * h)
    fom = bl.second_order(M=M, D=2 * M + 1e-4 * K, K=K, Np=[None, load], B=forcing(tip, 0), Cp=tip)
    return Case(fom, (5, 1000), [(-10, 10), (0, 200)], 1)


def building(storeys: int = 30) -> Case:
    """A shear building on shaking ground, with semi-active dampers in its five lowest storeys."""
    ground = diagonal(unit(storeys, 0))
    M, K = 3e5 * sp.eye_array(storeys), 4e8 * (ground - row_of_links(storeys))
    fom = bl.second_order(
        M=M,
        D=0.05 * M + 0.006 * K,
        K=K,
        Nv=[None, links(storeys, range(4), range(1, 5)) - ground],
        B=forcing(-M @ np.ones(storeys), 0),
        Cp=[unit(storeys, -1), unit(storeys, 0)],
    )
    return Case(fom, (0.3, 30), [(-3, 3), (0, 3e7)], 30)


def thermal_net(n: int = 300) -> Case:
    """A random network of heat capacities, with two heaters and two fans."""
    random = np.random.default_rng(1)
    places = random.random((n, 2))
    neighbours = la.norm(places[:, None] - places, axis=2).argsort(axis=1)[:, 1:6]
    A = links(n, np.repeat(range(n), 5), neighbours, 10 ** random.uniform(-0.5, 1, 5 * n))
    fans = [-diagonal(is_cooled) / 10 for is_cooled in (places[:, 0] < 0.15, places[:, 1] > 0.85)]
    spots = [(0.3, 0.3), (0.8, 0.6), (0.1, 0.9)]
    C = [unit(n, la.norm(places - spot, axis=1).argmin()) for spot in spots]
    fom = bl.first_order(
        E=diagonal(10 ** random.uniform(0, 3, n)),
        A=A - 0.01 * sp.eye_array(n),
        N=[None, None, *fans],
        B=forcing(C[0], C[1], 0, 0),
        C=C,
    )
    return Case(fom, (1e-4, 1), [(0, 100), (0, 50), (0, 5), (0, 5)], 3e4)


def birth_death(n: int = 80) -> Case:
    """The master equation of gene expression. The input adds to the rate of births."""
    count = np.arange(n)
    A = deaths(n) + 2 * births(n)
    fom = bl.first_order(A=A, N=births(n), B=np.zeros(n), C=[count, count >= 20])
    return Case(fom, (0.1, 20), (0, 25), 15, x0=unit(n, 0))


def protein(messengers: int = 18, proteins: int = 54) -> Case:
    """The master equation of a gene and its protein. The inputs are transcription and decay."""
    n, count = messengers * proteins, np.tile(np.arange(proteins), messengers)
    transcription = sp.kron(births(messengers), sp.eye_array(proteins))
    translation = sp.kron(diagonal(np.arange(messengers)), births(proteins))
    fom = bl.first_order(
        A=sp.kronsum(0.3 * deaths(proteins), deaths(messengers)) + 1.5 * translation,
        N=[transcription, sp.kron(sp.eye_array(messengers), deaths(proteins))],
        B=np.zeros((n, 2)),
        C=[count, count >= 20, np.ones(n)],
    )
    return Case(fom, (0.2, 10), [(0, 5), (0, 1)], 30, x0=unit(n, 0))


def queues(places: int = 25) -> Case:
    """The master equation of two queues in a row. The inputs are the arrivals and one service."""
    eye, lengths = sp.eye_array(places), np.arange(places)
    departure = upwind(places).T + diagonal(unit(places, 0))
    moves = sp.kron(sp.eye_array(places, k=1), sp.eye_array(places, k=-1))
    service = moves - diagonal(moves.sum(axis=0))
    fom = bl.first_order(
        A=1.1 * sp.kron(eye, departure) + 0.5 * service,
        N=[sp.kron(births(places), eye), service],
        B=np.zeros((places**2, 2)),
        C=[np.repeat(lengths, places), np.tile(lengths, places)],
    )
    return Case(fom, (0.05, 5), (0, 1), 100, x0=unit(places**2, 0))


def motor(discs: int = 20) -> Case:
    """A DC motor on a flexible shaft, with an integrator and a feedthrough. Its field can vary."""
    n, eye, shaft = 2 * discs + 1, sp.eye_array(discs), 2e3 * row_of_links(discs)
    current, speed = unit(n, 0), unit(n, discs + 1)
    field = (np.outer(speed, current) - np.outer(current, speed)) / 2
    rotor = sp.block_array([[None, eye], [shaft, 2e-4 * shaft - 1e-3 * eye]])
    fom = bl.first_order(
        E=np.diag([5e-3, *np.ones(discs), 5e-3, *np.full(discs - 2, 2e-4), 2e-2]),
        A=la.block_diag(-1, rotor.toarray()) + field,
        N=[None, field],
        B=forcing(current, 0),
        C=[unit(n, discs), -current],
        D=[[0, 0], [1, 0]],
    )
    return Case(fom, (1, 500), [(-24, 24), (-0.5, 0)], 3)


def recycle(n: int = 120) -> Case:
    """A tubular reactor with two delayed recycles. The inputs are the feed and the catalyst."""
    inlet, middle, outlet, eye = unit(n, 0), unit(n, n // 2), unit(n, -1), sp.eye_array(n)
    fom = bl.time_delay(
        A=n / 2 * upwind(n) + 0.01 * n**2 * row_of_links(n) - 0.2 * eye,
        Ad=[sp.csr_array(n * np.outer(to, outlet)) for to in (0.2 * inlet, 0.1 * middle)],
        tau=[1.5, 3.0],
        N=[None, -eye],
        B=forcing(n / 2 * inlet, 0),
        C=[outlet, middle],
    )
    return Case(fom, (0.05, 10), [(0, 1), (0, 0.8)], 30)


def supg(n: int = 800) -> Case:
    """Stabilised finite elements for convection, whose E is not symmetric. The wall is cooled."""
    h, x = 1 / n, np.arange(1, n + 1) / n
    stiffness = (diagonal(unit(n, 0)) - row_of_links(n)) / h
    mass = h * diagonal(1 - unit(n, -1) / 2) - h**2 / 6 * stiffness
    convection = (sp.eye_array(n, k=1) - sp.eye_array(n, k=-1) + diagonal(unit(n, -1))) / 2
    E = mass + h / 2 * convection.T
    fom = bl.first_order(
        E=E,
        A=-convection - (0.01 + h / 2) * stiffness,
        N=[None, -E @ diagonal(x > 0.5)],
        B=forcing(E @ np.exp(-(((x - 0.2) / 0.05) ** 2)), 0),
        C=[unit(n, -1), np.full(n, h)],
    )
    return Case(fom, (0.1, 30), [(0, 10), (0, 5)], 6)


def fokker_planck(n: int = 300, with_total: bool = False) -> Case:
    """The change of a density in a double well that the input tilts. Its total stays zero."""
    x, h = np.linspace(-2, 2, n, retstep=True)
    potential = (x**2 - 1) ** 2

    def hopping(right: Array, left: Array) -> Matrix:
        arrivals = sp.diags_array([right, left], offsets=[-1, 1], format="csr")
        return arrivals - diagonal(arrivals.sum(axis=0))

    rises = np.diff(potential)
    A = hopping(np.exp(-rises), np.exp(rises)) / (2 * h**2)
    N = hopping(np.ones(n - 1), -np.ones(n - 1)) / (2 * h)
    density = np.exp(-2 * potential) / np.exp(-2 * potential).sum()
    C = [x > 0, np.ones(n)] if with_total else 1.0 * (x > 0)
    return Case(bl.first_order(A=A, N=N, B=N @ density, C=C), (0.05, 20), (-1, 1), 40)


def bloch(spins: int = 20) -> Case:
    """The Bloch equations of detuned spins, as changes from equilibrium, under two fields."""
    eye = sp.eye_array(spins)
    x, y, z = (np.cross(np.eye(3), axis).T for axis in np.eye(3))  # rotations about each axis
    detuning = diagonal(np.linspace(-50, 70, spins))
    A = sp.kron(detuning, z) - sp.kron(eye, np.diag([20, 20, 2]))
    N = [sp.kron(eye, x), sp.kron(eye, y)]
    B = forcing(*(M @ np.tile([0, 0, 1], spins) for M in N))
    fom = bl.first_order(A=A, N=N, B=B, C=np.tile(np.eye(2, 3), spins) / spins)
    return Case(fom, (1, 300), (-50, 50), 1)


def chip(dies: int = 10) -> Case:
    """A package of 3456 cells. The inputs are its heat sources and six film coefficients."""
    cell = np.arange(24 * 24 * 6).reshape(24, 24, 6)
    n, sides = cell.size, np.array([1e-3, 1e-3, 5e-4])
    conductivity = np.tile([380.0, 20, 1, 1, 1, 1], 24 * 24)
    B, C = np.zeros((n, dies + 6)), np.zeros((dies, n))
    for j in range(dies):
        die = cell[1 + 6 * (j % 4) :, 1 + 6 * (j // 4) :, 2][:3, :3]
        conductivity[die], B[die, j], C[j, die[1, 1]] = 150, 1 / 9, 1

    A, films = sp.csr_array((n, n)), []
    for axis, side in enumerate(sides):
        area, layers = sides.prod() / side, np.moveaxis(cell, axis, 0).reshape(cell.shape[axis], -1)
        resistances = side / 2 * (1 / conductivity[layers[:-1]] + 1 / conductivity[layers[1:]])
        A += links(n, layers[:-1], layers[1:], area / resistances.ravel())
        films += [-area * diagonal(np.isin(range(n), face)) for face in layers[[0, -1]]]
    E = 2e6 * sides.prod() * sp.eye_array(n)
    fom = bl.first_order(E=E, A=A, N=[None] * dies + films, B=B, C=C)
    return Case(fom, (0.01, 100), [(0, 2)] * dies + [(5, 1e4)] * 6, 100)


def pack() -> Case:
    """Ten battery cells on a cold plate. The inputs are the coolant flow, heat and the ambient."""
    cell = np.arange(40 * 6).reshape(40, 6)
    plate, pipe, n = 240 + np.arange(40), 280 + np.arange(40), 320
    width, height, depth = 0.27 / 40, 0.1 / 6, 0.15
    base, flank = width * depth, height * depth

    air = np.zeros(n)
    air[cell[:, -1]] += 8 * base
    air[cell[[0, -1]]] += 8 * flank
    sideways = np.repeat(np.where(np.arange(1, 40) % 4 > 0, 1, 0.1), 6)  # less between two cells
    A = links(n, cell[:-1], cell[1:], sideways * flank / width) - diagonal(air)
    A += links(n, cell[:, :-1], cell[:, 1:], 25 * base / height)
    A += links(n, cell[:, 0], plate, 600 * base) + links(n, plate, pipe, 1500 * base)
    A += links(n, plate[:-1], plate[1:], depth / width)
    capacities = base * np.repeat([2.3e6 * height, 1.2e4, 7.2e3], [240, 40, 40])
    flow = 3400 * sp.block_diag([sp.csr_array((280, 280)), upwind(40)])
    fom = bl.first_order(
        E=diagonal(capacities),
        A=A,
        N=[flow, None, None],
        B=forcing(-7 * 3400 * unit(n, pipe[0]), (np.arange(n) < 240) / 24, air),
        C=[unit(n, index) for index in (*cell[[2, 22, 38], -1], pipe[-1])],
    )
    return Case(fom, (1e-3, 1), [(0, 0.05), (0, 30), (-20, 20)], 3600)


def lindblad(levels: int = 21) -> Case:
    """An open quantum system in a double well, which keeps its trace. The input is a field.

    The well is that of Schäfer-Bung et al., J. Chem. Phys. 135, 014112.
    """
    q, spacing = np.linspace(-2, 2, 256, endpoint=False, retstep=True)
    kinetic = la.circulant(np.fft.ifft((2 * np.pi * np.fft.fftfreq(256, spacing)) ** 2).real) / 324
    hamiltonian = kinetic + np.diag((q**2 - 1) ** 2 + 0.055 * q)
    energies, waves = la.eigh(hamiltonian, subset_by_index=(0, levels - 1))
    dipole, temperature = waves.T @ (q[:, None] * waves), 0.1

    eye, gaps = np.eye(levels), energies - energies[:, None]
    rates = (1 - eye) * dipole**2 / abs((gaps + eye) * np.expm1(-(gaps + eye) / temperature))
    rates *= 0.01 / rates[0, 2]
    losses, populations = rates.sum(axis=0), sp.eye_array(levels**2, format="csr")[:: levels + 1]
    A = sp.diags_array((1j * gaps - np.add.outer(losses, losses) / 2).ravel())
    A += populations.T @ sp.csr_array(rates) @ populations
    N = 1j * (sp.kron(dipole, sp.eye_array(levels)) - sp.kron(sp.eye_array(levels), dipole))

    group = np.where(np.arange(levels) > 10, 2, np.arange(levels) % 2)  # left, right, above
    C = (group == np.arange(3)[:, None]) @ populations
    fom = bl.first_order(A=A, N=N, B=np.zeros(levels**2), C=C)
    thermal = np.exp(-energies / temperature)
    return Case(fom, (0.02, 1), (-0.05, 0.05), 100, x0=thermal / thermal.sum() @ populations)


def two_heaters(n: int = 100, limit: int = 10) -> Case:
    """A rod with a fan. Its output is a difference, which is zero if both ends are heated alike."""
    x, eye = (np.arange(n) + 0.5) / n, sp.eye_array(n)
    fom = bl.first_order(
        A=n**2 * row_of_links(n) - eye,
        N=[None, None, -eye],
        B=forcing(x < 0.2, x > 0.8, 0),
        C=unit(n, 0) - unit(n, -1),
    )
    return Case(fom, (0.1, 100), [(0, 10), (0, limit), (0, 5)], 5)


def contact(cells: int = 50, opens: bool = False) -> Case:
    """Two rods, of which the first is heated. An input closes or opens the contact between them."""
    n = 2 * cells
    A = sp.kron(np.eye(2), cells**2 * row_of_links(cells)) - sp.eye_array(n)
    N = links(n, cells - 1, cells, cells)
    if opens:
        A, N = A + 5 * N, -N
    B = forcing(np.arange(n) < cells / 5, 0)
    fom = bl.first_order(A=A, N=[None, N], B=B, C=[unit(n, 0), unit(n, -1)])
    return Case(fom, (0.1, 30), [(0, 10), (0, 5)], 5)


def aquifer(side: int = 30) -> Case:
    """Groundwater in uneven soil, with two pumped wells and a river whose bed lets more through."""
    n, cell = side**2, np.arange(side**2).reshape(side, side)
    soil = 10 ** np.random.default_rng(2).normal(0, 0.5, (2, n - side))
    A = links(n, cell[:-1], cell[1:], soil[0]) + links(n, cell[:, :-1], cell[:, 1:], soil[1])
    river = -diagonal(np.isin(range(n), cell[:, side // 3]))
    wells = [unit(n, cell[side // 4, side // 2]), unit(n, cell[-3, -5])]
    fom = bl.first_order(
        A=A + 0.02 * river,
        N=[None, None, river],
        B=forcing(-wells[0], -wells[1], 0),
        C=[*wells, unit(n, 0)],
    )
    return Case(fom, (1e-3, 1), [(0, 1), (0, 3), (0, 2)], 3000)


def dendrite(n: int = 511) -> Case:
    """The branching cable of a neuron. The inputs are an exciting and an inhibiting conductance."""
    children = np.arange(1, n)
    A = links(n, children, (children - 1) // 2, 40 / np.sqrt(children)) - 0.05 * sp.eye_array(n)
    exciting, inhibiting = np.arange(n) % 37 == 20, np.arange(n) % 50 == 3
    fom = bl.first_order(
        A=A,
        N=[-diagonal(exciting), -diagonal(inhibiting)],
        B=forcing(65 * exciting, -10 * inhibiting),
        C=[unit(n, 0), unit(n, -1)],
    )
    return Case(fom, (0.02, 5), [(0, 0.5), (0, 1)], 150)


def line(sections: int = 100) -> Case:
    """A lossy transmission line. The inputs are its source and the conductance of its load."""
    n, eye = 2 * sections, sp.eye_array(sections)
    A = sp.block_array(
        [[-0.3 * eye, sections * upwind(sections)], [-sections * upwind(sections).T, -0.05 * eye]]
    )
    source, load = unit(n, 0), unit(n, -1)
    fom = bl.first_order(
        A=A - sections * diagonal(source + 0.2 * load),
        N=[None, -sections * diagonal(load)],
        B=forcing(sections * source, 0),
        C=load,
    )
    return Case(fom, (0.2, 20), [(-1, 1), (0, 2)], 20)


def string(n: int = 300) -> Case:
    """A damped string. The inputs are a spread force and a change of its tension."""
    x, eye = np.arange(1, n + 1) / (n + 1), sp.eye_array(n)
    K = (n + 1) ** 2 * (diagonal(unit(n, 0) + unit(n, -1)) - row_of_links(n))
    fom = bl.second_order(
        M=eye,
        D=0.5 * eye + 1e-3 * K,
        K=K,
        Np=[None, -K],
        B=forcing(np.exp(-(((x - 0.3) / 0.05) ** 2)), 0),
        Cp=unit(n, 2 * n // 3),
    )
    return Case(fom, (0.5, 50), [(-1, 1), (0, 0.2)], 12)


def plume(side: int = 16) -> Case:
    """Two sources of smoke in a wind. The other two inputs change the wind along x and along y."""
    n, eye = side**2, sp.eye_array(side)
    along_x, along_y = side * sp.kron(upwind(side), eye), side * sp.kron(eye, upwind(side))
    diffusion = 0.005 * (side + 1) ** 2 * (upwind(side) + upwind(side).T)

    def at(x: float, y: float) -> Array:
        return unit(n, int(x * side) * side + int(y * side))

    fom = bl.first_order(
        A=sp.kronsum(diffusion, diffusion) + along_x + 0.3 * along_y,
        N=[None, None, 0.5 * along_x, 0.25 * along_y],
        B=forcing(at(0.1, 0.27), at(0.17, 0.5), 0, 0),
        C=[at(0.83, 0.5), at(0.67, 0.73), np.ones(n) / n],
    )
    return Case(fom, (0.1, 30), [(0, 1), (0, 1), (-1, 1), (-1, 1)], 10)


def inflow(side: int = 25) -> Case:
    """A dye that enters at one edge. The inputs are the flow along x and that along y."""
    n, eye, y = side**2, sp.eye_array(side), (np.arange(side) + 0.5) / side
    diffusion = 0.01 * side**2 * row_of_links(side)
    fom = bl.first_order(
        A=sp.kronsum(diffusion, diffusion) - 0.1 * sp.eye_array(n),
        N=[side * sp.kron(upwind(side), eye), side * sp.kron(eye, upwind(side))],
        B=forcing(side * np.kron(unit(side, 0), abs(y - 0.3) < 0.12), 0),
        C=[unit(n, int(0.8 * side) * side + int(0.65 * side)), np.ones(n) / n],
    )
    return Case(fom, (0.2, 20), [(0, 2), (0, 1.5)], 30)


def room(length: int = 24, width: int = 19) -> Case:
    """Sound in a room with little damping. The inputs are a speaker and one wall's absorption."""
    n, speed = length * width, 343 / 0.2  # in cells per second
    eye, wall = sp.eye_array(n), np.repeat(unit(length, -1), width)
    K = 100 * eye - speed**2 * sp.kronsum(row_of_links(width), row_of_links(length))
    fom = bl.second_order(
        M=eye,
        D=10 * eye + 1e-6 * K,
        K=K,
        Nv=[None, -speed * diagonal(wall)],
        B=forcing(unit(n, width + 2), 0),
        Cv=unit(n, 15 * width + 13),
    )
    return Case(fom, (100, 1200), [(-1, 1), (0, 0.3)], 0.06)


def converter(sections: int = 40) -> Case:
    """A boost converter and an RLC line, with a singular E. The inputs are gate, supply and load.

    The unknowns are the voltages of the nodes, the currents in the coils, and that of the source.
    """
    nodes, supply, switch, output = 3 + 2 * sections, 0, 1, 2
    taps = np.arange(output, nodes, 2)  # each has a capacitor, and a resistor to the next node
    eye, on, off = sp.eye_array(nodes, format="csr"), 50, 1e-6
    coils = eye[[supply, *(taps[:-1] + 1)]] - eye[[switch, *taps[1:]]]
    branches = sp.vstack([coils, -eye[[supply]]])

    capacitors, leaks = np.zeros((2, nodes))
    capacitors[taps], leaks[taps[1:]] = 10e-6 / sections, 0.01 / sections
    capacitors[output], leaks[switch] = 22e-6, off
    leaks[-1] += 0.1
    diode = links(nodes, [switch], [output])
    G = links(nodes, taps[:-1], taps[:-1] + 1, sections / 0.2) + on * diode - diagonal(leaks)
    gate = (off - on) * (diode + diagonal(unit(nodes, switch)))

    n, resistances = nodes + sections + 2, diagonal(0.05 * unit(sections + 2, 0))
    fom = bl.first_order(
        E=diagonal([*capacitors, 47e-6, *np.full(sections, 2e-6 / sections), 0]),
        A=sp.block_array([[G, -branches.T], [branches, -resistances]]),
        N=[sp.block_diag([gate, 0 * resistances]), None, None],
        B=forcing(0, unit(n, -1), -unit(n, nodes - 1)),
        C=[unit(n, nodes - 1), unit(n, nodes)],
    )
    return Case(fom, (3e3, 3e6), [(0, 1), (0, 14), (0, 1)], 2e-3)


def platoon(cars: int = 60) -> Case:
    """Cars that follow each other. The inputs are the leader's speed and a change of one gain."""
    eye = sp.eye_array(cars)
    A = sp.block_array([[None, upwind(cars)], [0.5 * eye, 0.8 * upwind(cars) - 0.7 * eye]])
    N = sp.block_diag([0 * eye, upwind(cars)])
    leader = unit(2 * cars, 0) + 0.8 * unit(2 * cars, cars)
    B, C = forcing(leader, 0), [unit(2 * cars, 9), unit(2 * cars, -1)]
    return Case(bl.first_order(A=A, N=[None, N], B=B, C=C), (0.02, 3), [(-2, 2), (0, 0.4)], 200)
