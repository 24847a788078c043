"""What callbacks, results and checkpoints see of an algorithm."""

import copy
from typing import Any

from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population

from de100_ext import Optimizer

from ._arguments import defaults
from ._designs import shared_objects
from ._search import Search


class SearchView(Algorithm):
    """pymoo's attributes, read from the search.

    pymoo assigns `pop`, `off` and `opt` before the first batch is told, which has no effect.
    """

    _search: Search | None = None

    @property
    def optimizer(self) -> Optimizer | None:
        """The `de100_ext.Optimizer` within, for reading only. None before `setup`."""
        return self._search.run if self._search else None

    @property
    def evals_by_searcher(self) -> dict[str, int]:
        """Each searcher's evaluations, as in `de100_ext.Optimizer`. It is empty before `setup`."""
        return self._search.run.evals_by_searcher if self._search else {}

    @property
    def found_by(self) -> str | None:
        """Which name in `evals_by_searcher` found the best point; None while there is none."""
        return self._search.run.found_by if self._search else None

    @property
    def variable_labels(self) -> list[tuple[str, list[str]]]:
        """With `vars`, each variable's name and options as text, which `de100_ext.plot` shows."""
        return self._search.variables.labels() if self._search and self._search.variables else []

    @property
    def pop(self) -> Population | None:
        """The present members. Changing them does not change the search."""
        return self._search.view("pop") if self._search and self._search.told else None

    @pop.setter
    def pop(self, value: Population | None) -> None:
        if self._search and self._search.told:
            raise AttributeError("pop cannot be replaced during a run; start one with sampling=pop")

    @property
    def off(self) -> Population | None:
        """The last batch."""
        return self._search.view("off") if self._search and self._search.told else None

    @off.setter
    def off(self, value: Population | None) -> None:
        pass

    @property
    def opt(self) -> Population | None:
        """The best point ever found. Under random noise, that which `AutoDE` believes best."""
        return self._search.view("opt") if self._search and self._search.told else None

    @opt.setter
    def opt(self, value: Population | None) -> None:
        if self._search and self._search.told:
            self._search.views["opt"] = value

    @property
    def pop_size(self) -> int | None:
        """The option as it was given. Without one, the most members that the run has had."""
        given = vars(self).get("pop_size")
        return self._search.largest_size if given is None and self._search else given

    @pop_size.setter
    def pop_size(self, value: int | None) -> None:
        self.__dict__["pop_size"] = value

    def __deepcopy__(self, memo: dict[int, Any]) -> "SearchView":
        """`minimize` and a history copy the algorithm, but the options must stay the user's own."""
        starts = [vars(self).get(name) for name in ("x0", "sampling")]
        variables = self._search.variables if self._search else None
        for key, each in shared_objects(variables, *starts).items():
            memo.setdefault(key, each)
        twin = memo[id(self)] = object.__new__(type(self))
        twin.__setstate__(copy.deepcopy(self.__getstate__(), memo))
        return twin

    def __getstate__(self) -> dict[str, Any]:
        state = {**vars(self), "_search": self._search and self._search.saved()}
        if getattr(self.display, "progress", None):  # a running bar cannot be pickled
            state["display"] = copy.copy(self.display)
            state["display"].progress = None
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        search = state.get("_search") and Search.restored(state["_search"])
        self.__dict__.update(defaults(state["algorithm_name"]) | state, _search=search)
