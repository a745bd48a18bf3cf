"""Branke, Chick and Schmidt: efficiency and target curves, and whether their orderings hold."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from benchmarks.harness import Store, print_table
from benchmarks.papers import kept
from noisyopt import testbed
from noisyopt.testbed import Curve

EXPERIMENTS = 10_000
CAP = 5_000  # replications; it spares the time of the rare instance with a near tie
GOOD = 0.2  # δ* on random instances

Line = tuple[str, str, list[float], dict[str, Any]]  # procedure, setting, its values, the rest


def _budget(procedure: str, *budgets: float, **settings: Any) -> Line:
    return procedure, "budget", list(budgets), settings


def _eoc(procedure: str, *losses: float, **settings: Any) -> Line:
    return procedure, "max_loss", list(losses), {"stop": "eoc", "budget": CAP, **settings}


def _sure(procedure: str, stop: str, *alphas: float, **settings: Any) -> Line:
    confidences = [round(1 - alpha, 6) for alpha in alphas]
    return procedure, "confidence", confidences, {"stop": stop, "budget": CAP, **settings}


def _kn(delta: float, *alphas: float) -> Line:
    return _sure("kn++", "budget", *alphas, delta=delta)


@dataclass(frozen=True)
class Panel:
    """Curves that are compared where they reach this error. Each claim is (better, worse)."""

    title: str
    configuration: Any
    measure: str
    error: float
    lines: dict[str, Line]
    claims: list[tuple[str, str]]
    alike: tuple[tuple[str, str], ...] = ()


_LOSSES = (0.05, 0.03, 0.02, 0.012, 0.007, 0.004, 0.002)
_ALPHAS = (0.2, 0.1, 0.05, 0.025, 0.012)
_BUDGETS = (50, 70, 100, 140, 200)
_RPI, _EVEN_RPI = testbed.rpi(5, 1, 2.5), testbed.rpi(5, 1, 100)
_FLEXIBLE = {
    "Equal(S)": _budget("equal", 100, 150, 220, 330, 500, delta=GOOD),
    "Equal(EOC)": _eoc("equal", 0.08, *_LOSSES[:5], delta=GOOD),
    "Equal(PGS)": _sure("equal", "pgs", *_ALPHAS, delta=GOOD),
}

PANELS = [
    Panel(
        "SC, k = 2 (Figures 1 and 11)",
        testbed.sc(2),
        "pcs",
        0.02,
        {
            "Equal(S)": _budget("equal", 30, 44, 60, 80, 100),
            "Equal(PCS)": _sure("equal", "pcs", *_ALPHAS, 0.006, 0.003),
            "Equal(EOC)": _eoc("equal", *_LOSSES, 0.001),
            "KN++": _kn(0.5, 0.12, 0.07, 0.04, 0.02, 0.01),
            "OCBA(PCS)": _sure("ocba-pcs", "pcs", *_ALPHAS, 0.006, 0.003),
            "OCBA Gaussian(PCS)": _sure("ocba-pcs", "pcs", *_ALPHAS, 0.006, 0.003, gaussian=True),
        },
        [("Equal(EOC)", "Equal(PCS)"), ("Equal(PCS)", "Equal(S)"), ("KN++", "Equal(EOC)")],
        (("OCBA Gaussian(PCS)", "OCBA(PCS)"),),
    ),
    Panel(
        "MDM, k = 5 (Figures 2 and 3)",
        testbed.mdm(),
        "pcs",
        0.02,
        {
            "Equal(EOC)": _eoc("equal", *_LOSSES),
            "OCBA(EOC)": _eoc("ocba-pcs", *_LOSSES),
            "OCBA_LL(EOC)": _eoc("ocba-ll", *_LOSSES),
            "LL(EOC)": _eoc("vip-ll", *_LOSSES),
            "OCBA(S)": _budget("ocba-pcs", *_BUDGETS[:4]),
            "KN++, δ* = δ": _kn(0.5, 0.3, *_ALPHAS[:4]),
            "KN++, δ* = δ/2": _kn(0.25, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2),
        },
        [
            ("OCBA(EOC)", "KN++, δ* = δ"),
            ("OCBA_LL(EOC)", "KN++, δ* = δ"),
            ("LL(EOC)", "KN++, δ* = δ"),
            ("LL(EOC)", "Equal(EOC)"),
            ("KN++, δ* = δ/2", "KN++, δ* = δ"),
            ("KN++, δ* = δ", "OCBA(S)"),
        ],
    ),
    Panel(
        "RPI, α = 2.5 (Figures 4, 8 and 9)",
        _RPI,
        "pgs",
        0.01,
        {
            **_FLEXIBLE,
            "KN++": _kn(GOOD, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1),
            "OCBA δ*(PGS)": _sure("ocba-pgs", "pgs", *_ALPHAS, 0.006, delta=GOOD),
        },
        [
            ("Equal(PGS)", "Equal(EOC)"),
            ("Equal(EOC)", "Equal(S)"),
            ("OCBA δ*(PGS)", "KN++"),
            ("OCBA δ*(PGS)", "Equal(PGS)"),
        ],
    ),
    Panel(
        "RPI, α = 2.5 (Figures 5 and 6)",
        _RPI,
        "eoc",
        0.01,
        {**_FLEXIBLE, "OCBA_LL(EOC)": _eoc("ocba-ll", *_LOSSES[:5])},
        [("Equal(PGS)", "Equal(EOC)"), ("Equal(EOC)", "Equal(S)"), ("OCBA_LL(EOC)", "Equal(EOC)")],
    ),
    Panel(
        "RPI, α = 100 (Figure 7)",
        _EVEN_RPI,
        "eoc",
        0.01,
        {
            "LL(S)": _budget("vip-ll", *_BUDGETS),
            "OCBA_LL(S)": _budget("ocba-ll", *_BUDGETS),
            "OCBA(S)": _budget("ocba-pcs", *_BUDGETS),
            "0-1(S)": _budget("vip-01", *_BUDGETS, 280),
            "Equal(S)": _budget("equal", *_BUDGETS, 280, 400),
        },
        [
            ("LL(S)", "OCBA(S)"),
            ("OCBA_LL(S)", "OCBA(S)"),
            ("OCBA(S)", "0-1(S)"),
            ("0-1(S)", "Equal(S)"),
        ],
        (("LL(S)", "OCBA_LL(S)"),),
    ),
    Panel(
        "RPI, α = 100 (Figure 10)",
        _EVEN_RPI,
        "pgs",
        0.01,
        {
            "OCBA δ*(PGS)": _sure("ocba-pgs", "pgs", *_ALPHAS, 0.006, delta=GOOD),
            "OCBA max(PGS)": _sure("ocba-max", "pgs", *_ALPHAS, 0.006, delta=GOOD),
            "OCBA δ*(PCS δ*)": _sure("ocba-pgs", "pcs", 0.3, *_ALPHAS[:4], delta=GOOD),
        },
        [("OCBA δ*(PGS)", "OCBA max(PGS)"), ("OCBA δ*(PGS)", "OCBA δ*(PCS δ*)")],
    ),
]
_ERRORS = {"pcs": "PICS", "pgs": "PBS", "eoc": "EOC"}


def report(store: Store) -> None:
    curves = [{name: _curve(store, panel, name) for name in panel.lines} for panel in PANELS]
    rows = [row for pair in zip(PANELS, curves, strict=True) for row in _orderings(*pair)]
    header = ("Configuration", "At", "The paper's ordering", "Mean samples", "Verdict")
    print_table("Branke, Chick and Schmidt: efficiency", header, rows)

    rows = []
    for panel, lines in list(zip(PANELS, curves, strict=True))[1:4]:
        for name, line in lines.items():
            if _has_target(panel, line):
                asked, achieved = line.target(panel.measure)
                ratios = achieved / asked
                spread = f"{ratios.min():.2g} to {ratios.max():.2g}"
                rows.append([panel.title, name, _ERRORS[panel.measure], spread])
    columns = ("Configuration", "Procedure", "Error", "Achieved / asked for")
    print_table("Branke, Chick and Schmidt: control", columns, rows)


def _curve(store: Store, panel: Panel, name: str) -> Curve:
    procedure, setting, values, settings = panel.lines[name]
    label = f"{panel.title.split(' (')[0]}: {name}"
    experiments = EXPERIMENTS * (4 if panel.configuration.k == 2 else 1)
    given = {"experiments": experiments, "n0": 6, "step": 1, **settings}
    return kept.curve(store, label, setting, values, panel.configuration, procedure, **given)


def _orderings(panel: Panel, lines: dict[str, Curve]) -> list[list[str]]:
    """A difference counts from two standard errors on."""
    rows = []
    for first, second in (*panel.claims, *panel.alike):
        (a, a_error), (b, b_error) = (
            kept.samples_needed(lines[name], panel.error, panel.measure) for name in (first, second)
        )
        clear = abs(a - b) > 2 * math.hypot(a_error, b_error)
        if (first, second) in panel.alike:
            claim, verdict = f"{first} like {second}", "does not hold" if clear else "holds"
        else:
            claim = f"{first} before {second}"
            verdict = "too close to tell" if not clear else "holds" if a < b else "does not hold"
        samples = f"{a:.1f} ± {a_error:.1f} / {b:.1f} ± {b_error:.1f}"
        rows.append(
            [panel.title, f"{_ERRORS[panel.measure]} {panel.error}", claim, samples, verdict]
        )
    return rows


def _has_target(panel: Panel, line: Curve) -> bool:
    return line.setting == ("max_loss" if panel.measure == "eoc" else "confidence")
