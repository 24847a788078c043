"""The constructor's arguments, and the options as pymoo's hyperparameter tools see them."""

import copy
import inspect
from collections.abc import Mapping, Set
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.variable import Choice, Integer, Real, Variable, get

from de100_ext.run import StopCriteria, checked_options, unknown

from ._space import variables_of

PYMOO_ARGUMENTS = [
    name
    for name in inspect.signature(Algorithm.__init__).parameters
    if name not in ("self", "kwargs")
]
# These are fixed for a run.
START_ARGUMENTS = [
    "sampling",
    "x0",
    "repair",
    "integrality",
    "categorical",
    "residuals",
    "tol",
    "atol",
]
_OUR_ARGUMENTS = ["max_evals", "max_time", *START_ARGUMENTS, "progress"]

# Where a tuner should look. These are narrower than what the options allow.
_WORTH_TRYING = {
    "pop_size": Integer(bounds=(10, 200)),
    "small_pop_size": Integer(bounds=(8, 50)),
    "memory_size": Integer(bounds=(2, 20)),
    "p": Real(bounds=(0.02, 0.4)),
    "archive_rate": Real(bounds=(0.0, 3.0)),
    "f_init": Real(bounds=(0.1, 1.0)),
    "cr_init": Real(bounds=(0.0, 1.0)),
    "terminal_value": Choice(options=[True, False]),
    "twin_prob": Real(bounds=(0.0, 0.3)),
    "f_low": Real(bounds=(0.01, 0.4)),
    "tau_f": Real(bounds=(0.01, 0.3)),
    "tau_cr": Real(bounds=(0.01, 0.3)),
}


def defaults(algorithm: str) -> dict[str, Any]:
    """The attributes that a checkpoint from an earlier release may lack."""
    added: dict[str, Any] = {
        "max_time": None,
        "tol": None,
        "atol": None,
        "residuals": None,
        "categorical": None,
        "tunable": {},
        "_tuned": {},
    }
    return checked_options(algorithm, {}) | added


def refuse_unknown(given: dict[str, Any], algorithm: str, class_name: str) -> None:
    known = [*checked_options(algorithm, {}), *_OUR_ARGUMENTS, *PYMOO_ARGUMENTS]
    for name in given:
        if name not in known:
            raise TypeError(unknown(f"{class_name} argument", name, known))


def checked_stops(**stops: Any) -> dict[str, Any]:
    criteria = StopCriteria.checked(**stops)
    return {name: getattr(criteria, name) for name in stops}


def split_options(
    algorithm: str, given: dict[str, Any]
) -> tuple[dict[str, Any], dict[str, Variable]]:
    """The value of each option, and a `Variable` for those to tune. One may be given as such."""
    ranges = {name: each for name, each in given.items() if isinstance(each, Variable)}
    values = {name: get(each) for name, each in given.items()}
    values = {name: each for name, each in values.items() if each is not None or name not in ranges}
    if isinstance(one_name := values.get("log_scale"), str):
        raise TypeError(
            "log_scale must be True or False, one of them for each variable, or a list of names "
            f"such as [{one_name!r}]; got {one_name!r}"
        )
    names = _names_in(values.get("log_scale"))
    by_name = {} if names is None else {"log_scale": values.pop("log_scale")}
    options = checked_options(algorithm, values) | by_name
    usual = {name: each for name, each in _WORTH_TRYING.items() if name in options}
    tunable = {name: copy.copy(each) for name, each in (usual | ranges).items()}
    if "pop_size" not in ranges and (least := options.get("min_pop_size", 0)) > 10:
        tunable["pop_size"] = Integer(bounds=(least, 20 * least))
    for name, variable in tunable.items():
        variable.set(options[name])
    return options, tunable


def values_of(tunable: dict[str, Variable]) -> dict[str, Any]:
    return {name: get(variable) for name, variable in tunable.items()}


def options_of(algorithm: Any) -> dict[str, Any]:
    """As they were given, and not as `pop_size` shows them."""
    name, given = algorithm.algorithm_name, vars(algorithm)
    options = {option: given[option] for option in checked_options(name, {})}
    if (names := _names_in(log_scale := options["log_scale"])) is not None:
        if (variables := variables_of(algorithm.problem)) is None:
            raise TypeError(
                "log_scale must be True or False, or one of them for each variable, as the "
                f"problem has no vars to name; got {log_scale!r}"
            )
        flags = variables.flags(names, "log_scale")
        if isinstance(log_scale, Mapping):
            flags = tuple(log_scale.get(name, False) for name in variables.names)
        options["log_scale"] = flags
    return checked_options(name, options)


def _names_in(log_scale: Any) -> list[Any] | None:
    """The variables that it names, or None if it is given as flags."""
    if isinstance(log_scale, np.ndarray):
        log_scale = log_scale.tolist()
    if isinstance(log_scale, list | tuple):
        are_names = not log_scale or any(isinstance(each, str) for each in log_scale)
        return list(log_scale) if are_names else None
    return list(log_scale) if isinstance(log_scale, Mapping | Set) else None
