"""The drop-ins share their arguments, so each is explained once, here."""

import inspect
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

_Function = TypeVar("_Function", bound=Callable[..., Any])

# A function's name before a colon marks a meaning that only the functions with that in their name have.
_MEANINGS = {
    "N": "The number of nodes of the mean.",
    "Ys": "For each input, a matrix with a row of features per node.",
    "Cs": "For each input, a square matrix.",
    "ps": "For each input, its nodes' masses. They are equal by default.",
    "lambdas": "The weights of the inputs. They are equal by default.",
    "fixed_structure fixed_features": "Keep ``init_C``, or ``init_X``, as it is.",
    "init_C init_X": "The start. By default it comes from the input with the highest weight.",
    "stop_criterion": 'Whether ``tol`` bounds the change of the ``"barycenter"`` or of the ``"loss"``.',
    "C1 C2 Ca Cb": "Square matrices that relate each network's nodes.",
    "X Y": "Tables with a row per sample, and a column per feature.",
    "M": "The cost of each pair of nodes.",
    "M_samp M_feat": "The cost of each pair of samples, and of features.",
    "p q a b wx_samp wx_feat wy_samp wy_feat": "The masses of the elements. They are equal by default.",
    "m": "The mass to move. The default is the smaller of the two total masses.",
    "loss_fun": '``"square_loss"`` or ``"kl_loss"``.',
    "loss": '``"L2"`` or ``"KL"``.',
    "alpha": "The weight of the distortion. The cost has the weight ``1 − alpha``.",
    "co_optimal:alpha": "The weight of both costs, or one for each.",
    "epsilon reg": "The weight of the entropy.",
    "reg_type": 'Only ``"entropy"``.',
    "solver method": '``"PGD"`` for projected gradient steps, or ``"PPA"`` for proximal ones.',
    "reg_marginals": "The weight of the penalties on the marginals, or one for each table.",
    "divergence": 'Only ``"kl"``.',
    "unbalanced unbalanced_type": 'The weight of ``"KL"`` penalties, or the mass for ``"partial"``. '
    '``"semirelaxed"`` needs no value.',
    "G0 plan_init init_pi co_optimal:warmstart": "Where to start. Without entropy, our own starts are tried too.",
    "semirelaxed:random_state": "The random seed, if ``G0`` names one of POT's starts.",
    "max_iter numItermax nits_bcd": "The maximum number of iterations.",
    "tol tol_rel tol_abs tol_bcd": "The solver stops once an iteration changes less than this.",
    "log": "Also return POT's dict of details.",
    "verbose": "Show a progress bar.",
}
_NOT_NEEDED = "These steer POT's own algorithm. They are accepted, and have no effect."
_RESULTS = {
    "2": ("float", "The value, and with ``log`` the details too."),
    "solve_gromov": ("ot.utils.OTResult", "It holds the ``plan`` and its ``value``."),
    "gromov_barycenters": ("numpy.ndarray", "The mean's matrix, and with ``log`` the details too."),
    "fgw_barycenters": ("tuple", "The mean's features and its matrix, and with ``log`` the details too."),
    "transport": ("tuple", "The couplings of samples and of features, and with ``log`` the details too."),
    "wasserstein": ("numpy.ndarray", "The coupling, and with ``log`` the details too."),
}


def _meaning(function: str, argument: str) -> str:
    found = _NOT_NEEDED
    for names, text in _MEANINGS.items():
        if any(name == argument and part in function for part, _, name in (n.rpartition(":") for n in names.split())):
            found = text
    return found


def _entry(head: str, text: str) -> str:
    return f"{head}\n{textwrap.fill(text, 100, initial_indent='    ', subsequent_indent='    ')}\n"


def documented(function: _Function) -> _Function:
    """Put the sections on parameters and results before a docstring's examples."""
    groups: dict[str, list[str]] = {}
    for name in inspect.signature(function).parameters:
        groups.setdefault(_meaning(function.__name__, name), []).append("**kwargs" if name == "kwargs" else name)
    entries = [_entry(", ".join(groups[text]), text) for text in sorted(groups, key=_NOT_NEEDED.__eq__)]
    result = next(_entry(*own) for ending, own in _RESULTS.items() if function.__name__.endswith(ending))
    sections = f"Parameters\n----------\n{''.join(entries)}\nReturns\n-------\n{result}\nExamples\n"
    function.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("Examples\n", sections, 1)
    return function
