"""Sixteen small decisions. A row of ``x`` is a decision, and one of ``s`` is what chance deals."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from benchmarks.simulations.problem import Floats, Model


def _exponential(u: Floats) -> Floats:
    return -np.log(u)


def _gumbel(u: Floats) -> Floats:
    return -np.log(-np.log(u))


def _correlated(u: Floats, common: float) -> Floats:
    """Standard normals, one fewer than the draws, which share the first with this weight."""
    z = ndtri(u)
    return common * z[:, :1] + np.sqrt(1 - common**2) * z[:, 1:]


def _over(values: Floats) -> Floats:
    return np.maximum(values, 0)


def newsvendor(x: Floats, s: Floats) -> Floats:
    """An order that costs 1 a unit, and sells for 3 as far as the demand goes."""
    return x[:, 0] - 3 * np.minimum(x[:, 0], 10 * s[:, 0])


def worst_days(x: Floats, s: Floats) -> Floats:
    """The mean loss of the worst 5% of days for five orders, in Rockafellar and Uryasev's form."""
    orders, threshold = x[:, :5], x[:, 5]
    loss = _over(orders - s) @ [1, 2, 1.5, 0.5, 1] + _over(s - orders) @ [4, 5, 6, 3, 2]
    return threshold + _over(loss - threshold) / 0.05


def replacement(x: Floats, s: Floats) -> Floats:
    """The ages at which to replace three parts, which earn while they run and are dear to lose."""
    return (np.where(s < x, [12, 20, 9], 2) - np.minimum(s, x) * [1.5, 1.2, 2]).sum(axis=1)


def appointments(x: Floats, s: Floats) -> Floats:
    """The minutes booked for each of seven patients, against waiting and a doctor's idle time."""
    wait = cost = 0.0
    for booked, taken in zip(x.T, s.T, strict=True):
        late = wait + taken - booked
        wait = _over(late)
        cost = cost + wait + 1.5 * _over(-late)
    return cost


def prices(x: Floats, s: Floats) -> Floats:
    """Three prices. Each of five customers buys what suits them best, or nothing."""
    tastes = s.reshape(len(s), 5, 4)
    surplus = 2 * (tastes[:, :, 1:] - tastes[:, :, :1]) + ([6, 9, 13] - x)[:, None]
    best = surplus.max(axis=2, keepdims=True)
    return -(((surplus == best) & (best > 0)) * (x - [2, 4, 7])[:, None]).sum(axis=(1, 2))


def tandem_queue(x: Floats, s: Floats) -> Floats:
    """The speeds of two servers in a row, against the time that 20 customers spend with them."""
    arrivals = s[:, :20].cumsum(axis=1)
    leaving = arrivals
    for station in range(2):
        work = s[:, 20 * station + 20 : 20 * station + 40] / x[:, [station]]
        done = work.cumsum(axis=1)
        leaving = done + np.maximum.accumulate(leaving - done + work, axis=1)
    return (leaving - arrivals).mean(axis=1) + x @ [0.5, 1.2]


def project(x: Floats, s: Floats) -> Floats:
    """The crews of ten tasks in a network, against a charge for each day beyond the twentieth."""
    t = (s * [8, 12, 6, 10, 14, 5, 9, 11, 7, 6] / x).T
    early = np.maximum(t[0] + t[2], t[1])
    middle = np.maximum(early + t[3], t[0] + t[4])
    end = np.maximum(middle + np.maximum(t[5], t[6]), early + t[7] + t[8]) + t[9]
    return x.sum(axis=1) + 3 * _over(end - 20)


def dikes(x: Floats, s: Floats) -> Floats:
    """The heights of two dikes. At the best ones, a flood comes in about one year of thirty."""
    return (x * [1.0, 1.5] + 0.1 * x**2 + (s > x) * [100, 60]).sum(axis=1)


def reorder_point(x: Floats, s: Floats) -> Floats:
    """When to order and how much more, over 20 weeks. An order takes a week to arrive."""
    stock, coming, cost = 30.0, 0.0, 0.0
    for demand in s.T:
        stock = stock + coming
        coming = np.where(stock < x[:, 0], x[:, 0] + x[:, 1] - stock, 0)
        stock = stock - 10 * demand
        cost = cost + 40 * (coming > 0) + _over(stock) + 9 * _over(-stock)
    return cost / 20


def seat_limits(x: Floats, s: Floats) -> Floats:
    """Of 100 seats, those kept from each of three cheaper fares, whose customers book first."""
    left, income = 100.0, 0.0
    for kept, demand, fare in zip([*x.T, 0], s.T, (60, 110, 200, 420), strict=True):
        sold = np.minimum(_over(left - kept), demand)
        left, income = left - sold, income + fare * sold
    return -income


def bids(x: Floats, s: Floats) -> Floats:
    """Sealed bids for four lots, each of which is won or lost against the best rival's."""
    return ((x > s) * (x - [10, 14, 8, 20])).sum(axis=1)


def flexible_plant(x: Floats, s: Floats) -> Floats:
    """The sizes of four plants for one product each, and of a dearer one that can make any."""
    margins, unmet, spare = (9, 7, 6, 4), _over(s - x[:, :4]), x[:, 4]
    income = np.minimum(s, x[:, :4]) @ margins
    for margin, wanted in zip(margins, unmet.T, strict=True):
        made = np.minimum(spare, wanted)
        income, spare = income + margin * made, spare - made
    return x @ [2, 2, 2, 2, 2.8] - income


def staffing(x: Floats, s: Floats) -> Floats:
    """The capacity in each of twelve hours. Work that is left over waits, at a price."""
    backlog = cost = 0.0
    for capacity, work in zip(x.T, s.T, strict=True):
        backlog = _over(backlog + work - capacity)
        cost = cost + capacity + 1.5 * backlog
    return cost + 2 * backlog


def timetable(x: Floats, s: Floats) -> Floats:
    """The slack on each of a train's fifteen legs, against the delay at every stop."""
    delay = cost = 0.0
    for slack, hindrance in zip(x.T, s.T, strict=True):
        delay = _over(delay + hindrance - slack)
        cost = cost + slack + 1.2 * delay
    return cost


def overhaul(x: Floats, s: Floats) -> Floats:
    """The wear at which to overhaul a machine, and its pace. At a wear of 10 it breaks down."""
    wear = cost = 0.0
    for strain in s.T:
        wear = wear + strain * x[:, 1] ** 2
        broken, due = wear > 10, wear > x[:, 0]
        cost = cost + 150 * broken + 8 * due - 4 * x[:, 1]
        wear = np.where(due, 0, wear)
    return cost


def throw(x: Floats, s: Floats) -> Floats:
    """The speed and angle of a throw by an unsteady hand: 1 if it misses a target 20 m away."""
    speed, angle = x[:, 0] * (1 + 0.05 * s[:, 0]), np.radians(x[:, 1] + 4 * s[:, 1])
    reach = speed**2 * np.sin(2 * angle) / 9.81 + 0.4 * s[:, 2] * speed * np.sin(angle) / 9.81
    return (abs(reach - 20) > 3).astype(float)


_DAY = np.array([4, 7, 12, 15, 13, 9, 8, 11, 14, 10, 6, 3])
_LEGS = np.array([1, 2, 0.5, 3, 1, 1.5, 2.5, 0.5, 1, 2, 3, 1, 0.5, 2, 1.5])

TUNED = {
    "newsvendor": Model([(0, 60)], 1, _exponential, newsvendor),
    "worst days": Model(
        [(0, 400)] * 5 + [(0, 2000)],
        6,
        lambda u: [100, 60, 40, 150, 80] * np.exp([0.3, 0.5, 0.6, 0.25, 0.4] * _correlated(u, 0.6)),
        worst_days,
    ),
    "replacement": Model(
        [(0, 15)] * 3, 3, lambda u: [8, 12, 5] * _exponential(u) ** [0.4, 0.3, 0.35], replacement
    ),
    "appointments": Model([(0, 60)] * 7, 7, lambda u: 15 * np.exp(0.7 * ndtri(u)), appointments),
    "prices": Model([(0, 30)] * 3, 20, _gumbel, prices),
    "tandem queue": Model([(0.5, 8)] * 2, 60, _exponential, tandem_queue),
    "project": Model([(0.5, 8)] * 10, 10, lambda u: np.exp(0.5 * ndtri(u)), project),
    "dikes": Model([(0, 12)] * 2, 2, lambda u: [1.0, 0.7] * _gumbel(u), dikes),
}
UNTUNED = {
    "reorder point": Model([(0, 100)] * 2, 20, _exponential, reorder_point),
    "seat limits": Model(
        [(0, 100)] * 3, 4, lambda u: [60, 35, 22, 12] * np.exp(0.5 * ndtri(u)), seat_limits
    ),
    "bids": Model([(0, 20)] * 4, 4, lambda u: [5, 9, 3, 11] * np.exp(0.4 * ndtri(u)), bids),
    "flexible plant": Model(
        [(0, 150)] * 5,
        5,
        lambda u: [40, 25, 60, 30] * np.exp(0.6 * _correlated(u, 0.3)),
        flexible_plant,
    ),
    "staffing": Model(
        [(0, 40)] * 12, 13, lambda u: _DAY * np.exp(0.4 * _correlated(u, 0.5)), staffing
    ),
    "timetable": Model([(0, 10)] * 15, 15, lambda u: _LEGS * _exponential(u), timetable),
    "overhaul": Model([(1, 10), (0.3, 2)], 20, _exponential, overhaul),
    "throw": Model([(8, 24), (10, 60)], 3, ndtri, throw),
}
