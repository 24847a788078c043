"""One pymoo class for each algorithm, with its options spelt out."""

from collections.abc import Sequence
from typing import Any

from ._algorithm import AdaptiveDE


def _arguments(given: dict[str, Any]) -> dict[str, Any]:
    """A constructor's `locals()`, as keyword arguments."""
    named = {k: v for k, v in given.items() if k not in ("self", "kwargs", "__class__")}
    return named | given["kwargs"]


class AutoDE(AdaptiveDE):
    """It shares the budget among DE, CMA-ES, local descents and hops between local minima.

    It is de100-ext's own design, and needs no argument. In pymoo, `pop` shows the best point and
    good points of DE and of CMA-ES. If the same point gives different values, the result is the
    point that it believes best, with its mean value and its `noise`.

    Args:
        pop_size: The size of the first sample, and of `pop`. The default is 2 for each variable,
            but at least 8 and at most 100.
        batch_size: Make every batch a multiple of this, to keep that many workers busy.
        without: Leave out "descent", "groups", "hop", "swap", "cma", "model" or "de", to see what
            it is worth. "bfgs" is another name for "descent".
        polish: Has no effect, as the local finish is always made.
        log_scale, kwargs: See `AdaptiveDE`.

    Example:
        >>> from pymoo.optimize import minimize
        >>> from pymoo.problems import get_problem
        >>> from de100_pymoo import AutoDE
        >>> result = minimize(get_problem("sphere", n_var=2), AutoDE(), ("n_eval", 3000), seed=1)
        >>> print(result.X.round(2))
        [0.5 0.5]
    """

    def __init__(
        self,
        pop_size: int | None = None,
        *,
        batch_size: int = 1,
        without: str = "nothing",
        polish: bool = False,
        log_scale: bool | Sequence[bool] = False,
        **kwargs: Any,
    ) -> None:
        super().__init__("auto", **_arguments(locals()))


class LSHADE(AdaptiveDE):
    """L-SHADE (Tanabe and Fukunaga, 2014): success-history DE whose population shrinks.

    Args:
        pop_size: The initial size of the population. The default is 18 for each variable.
        memory_size: H, the number of remembered (F, CR) pairs.
        p: The p-best point is drawn from this best share of the population, which has at least
            two members.
        archive_rate: The size of the archive, as a multiple of N.
        f_init, cr_init: The F and CR that the memory starts with.
        random_p: Draw a share from [2/N, p] for each trial, in place of the fixed `p`.
        terminal_value: A memory cell whose successful CRs were all zero keeps CR at zero for good.
        min_pop_size: The size of the population at the end of the run.
        reduction: How the population shrinks: "linear", "halving" (D-SHADE) or "none" (SHADE).
        n_stages: With "halving", the number of sizes that the population has, for equal times.
        polish: Keep the end of the budget for a local finish of the best point.
        log_scale, kwargs: See `AdaptiveDE`.

    Example:
        >>> from pymoo.optimize import minimize
        >>> from pymoo.problems import get_problem
        >>> from de100_pymoo import LSHADE
        >>> result = minimize(get_problem("sphere", n_var=2), LSHADE(), ("n_eval", 3000), seed=1)
        >>> print(result.X.round(2))
        [0.5 0.5]
    """

    def __init__(
        self,
        pop_size: int | None = None,
        *,
        memory_size: int = 6,
        p: float = 0.11,
        archive_rate: float = 2.6,
        f_init: float = 0.5,
        cr_init: float = 0.5,
        random_p: bool = False,
        terminal_value: bool = True,
        min_pop_size: int = 4,
        reduction: str = "linear",
        n_stages: int = 7,
        polish: bool = False,
        log_scale: bool | Sequence[bool] = False,
        **kwargs: Any,
    ) -> None:
        super().__init__("lshade", **_arguments(locals()))


class SHADE(AdaptiveDE):
    """SHADE 1.1 (Tanabe and Fukunaga, 2014): L-SHADE with a constant population.

    Args:
        pop_size: The size of the population. The default is 18 for each variable.
        memory_size, p, archive_rate, f_init, cr_init, random_p, terminal_value: As in `LSHADE`.
        polish: Keep the end of the budget for a local finish of the best point.
        log_scale, kwargs: See `AdaptiveDE`.

    Example:
        >>> from pymoo.optimize import minimize
        >>> from pymoo.problems import get_problem
        >>> from de100_pymoo import SHADE
        >>> result = minimize(get_problem("sphere", n_var=2), SHADE(), ("n_eval", 3000), seed=1)
        >>> print(result.X.round(2))
        [0.5 0.5]
    """

    def __init__(
        self,
        pop_size: int | None = None,
        *,
        memory_size: int = 6,
        p: float = 0.11,
        archive_rate: float = 2.6,
        f_init: float = 0.5,
        cr_init: float = 0.5,
        random_p: bool = False,
        terminal_value: bool = True,
        polish: bool = False,
        log_scale: bool | Sequence[bool] = False,
        **kwargs: Any,
    ) -> None:
        super().__init__("shade", **_arguments(locals()))


class MLSHADE(AdaptiveDE):
    """mL-SHADE (Yeh, Chen and Chiang, 2019): L-SHADE with mutated twins and a memory flip.

    Args:
        pop_size, memory_size, p, archive_rate, f_init, cr_init, min_pop_size: As in `LSHADE`.
        twin_prob: The chance that a trial gets a twin by polynomial mutation.
        mutation_rate: The chance that a variable of a twin is mutated. The default is 1/D.
        eta: The mutation's distribution index; a higher one takes shorter steps.
        n_stuck: A memory cell flips after so many generations in a row without a success.
        polish: Keep the end of the budget for a local finish of the best point.
        log_scale, kwargs: See `AdaptiveDE`.

    Example:
        >>> from pymoo.optimize import minimize
        >>> from pymoo.problems import get_problem
        >>> from de100_pymoo import MLSHADE
        >>> result = minimize(get_problem("sphere", n_var=2), MLSHADE(), ("n_eval", 3000), seed=1)
        >>> print(result.X.round(2))
        [0.5 0.5]
    """

    def __init__(
        self,
        pop_size: int | None = None,
        *,
        memory_size: int = 6,
        p: float = 0.11,
        archive_rate: float = 1.0,
        f_init: float = 0.5,
        cr_init: float = 0.5,
        min_pop_size: int = 4,
        twin_prob: float = 0.05,
        mutation_rate: float | None = None,
        eta: float = 10.0,
        n_stuck: int = 400,
        polish: bool = False,
        log_scale: bool | Sequence[bool] = False,
        **kwargs: Any,
    ) -> None:
        super().__init__("mlshade", **_arguments(locals()))


class LiteSHADE(AdaptiveDE):
    """liteSHADE (Viktorin and others, 2020): no archive, and one remembered (F, CR) pair.

    Args:
        pop_size: The size of the population. The default is 100.
        p: The p-best point is drawn from this best share of the population.
        f_init, cr_init: The F and CR that the memory starts with.
        polish: Keep the end of the budget for a local finish of the best point.
        log_scale, kwargs: See `AdaptiveDE`.

    Example:
        >>> from pymoo.optimize import minimize
        >>> from pymoo.problems import get_problem
        >>> from de100_pymoo import LiteSHADE
        >>> result = minimize(get_problem("sphere", n_var=2), LiteSHADE(), ("n_eval", 3000), seed=1)
        >>> print(result.X.round(2))
        [0.5 0.5]
    """

    def __init__(
        self,
        pop_size: int | None = None,
        *,
        p: float = 0.1,
        f_init: float = 0.8,
        cr_init: float = 0.8,
        polish: bool = False,
        log_scale: bool | Sequence[bool] = False,
        **kwargs: Any,
    ) -> None:
        super().__init__("liteshade", **_arguments(locals()))


class JSO(AdaptiveDE):
    """jSO (Brest, Maučec and Bošković, 2017): L-SHADE with F, CR and the greed on a schedule.

    Args:
        pop_size: The initial size of the population. The default is 25·√D·ln D, and at least 25.
        memory_size: H, the number of memory cells. The last of them always holds 0.9.
        p: The p-best point is drawn from this best share of the population. Whenever N shrinks,
            the share becomes p·(1 − t/2), where t is the share of the budget spent.
        archive_rate: The size of the archive, as a multiple of N. It shrinks from its end.
        f_init, cr_init, min_pop_size: As in `LSHADE`.
        polish: Keep the end of the budget for a local finish of the best point.
        log_scale, kwargs: See `AdaptiveDE`.

    Example:
        >>> from pymoo.optimize import minimize
        >>> from pymoo.problems import get_problem
        >>> from de100_pymoo import JSO
        >>> result = minimize(get_problem("sphere", n_var=2), JSO(), ("n_eval", 3000), seed=1)
        >>> print(result.X.round(2))
        [0.5 0.5]
    """

    def __init__(
        self,
        pop_size: int | None = None,
        *,
        memory_size: int = 5,
        p: float = 0.25,
        archive_rate: float = 1.0,
        f_init: float = 0.3,
        cr_init: float = 0.8,
        min_pop_size: int = 4,
        polish: bool = False,
        log_scale: bool | Sequence[bool] = False,
        **kwargs: Any,
    ) -> None:
        super().__init__("jso", **_arguments(locals()))


class LSRTDE(AdaptiveDE):
    """L-SRTDE (Stanovov and Semenkin, 2024): F and the greed follow the success rate.

    Of its two populations, `pop` is the one that holds the best points.

    Args:
        pop_size: The initial size of each population. The default is 20 for each variable.
        memory_size: The number of remembered CRs.
        cr_init: The CR that the memory starts with.
        min_pop_size: The size of the population at the end of the run.
        polish: Keep the end of the budget for a local finish of the best point.
        log_scale, kwargs: See `AdaptiveDE`.

    Example:
        >>> from pymoo.optimize import minimize
        >>> from pymoo.problems import get_problem
        >>> from de100_pymoo import LSRTDE
        >>> result = minimize(get_problem("sphere", n_var=2), LSRTDE(), ("n_eval", 3000), seed=1)
        >>> print(result.X.round(2))
        [0.5 0.5]
    """

    def __init__(
        self,
        pop_size: int | None = None,
        *,
        memory_size: int = 5,
        cr_init: float = 1.0,
        min_pop_size: int = 4,
        polish: bool = False,
        log_scale: bool | Sequence[bool] = False,
        **kwargs: Any,
    ) -> None:
        super().__init__("lsrtde", **_arguments(locals()))


class JDE(AdaptiveDE):
    """jDE (Brest and others, 2006): rand/1/bin, where each member carries its own F and CR.

    Args:
        pop_size: The size of the population. The default is 100.
        f_low, f_span: A redrawn F is f_low + f_span·U, where U is uniform from 0 to 1.
        cr_low, cr_span: A redrawn CR is cr_low + cr_span·U.
        f_init, cr_init: The F and CR that each member starts with, also after a restart.
        tau_f, tau_cr: The chances that a trial redraws F and CR.
        bound_repair: "reflect" off the bound, or "wrap" round to the other side.
        polish: Keep the end of the budget for a local finish of the best point.
        log_scale, kwargs: See `AdaptiveDE`.

    Example:
        >>> from pymoo.optimize import minimize
        >>> from pymoo.problems import get_problem
        >>> from de100_pymoo import JDE
        >>> result = minimize(get_problem("sphere", n_var=2), JDE(), ("n_eval", 3000), seed=1)
        >>> print(result.X.round(2))
        [0.5 0.5]
    """

    def __init__(
        self,
        pop_size: int | None = None,
        *,
        f_low: float = 0.1,
        f_span: float = 0.9,
        cr_low: float = 0.0,
        cr_span: float = 1.0,
        f_init: float = 0.5,
        cr_init: float = 0.9,
        tau_f: float = 0.1,
        tau_cr: float = 0.1,
        bound_repair: str = "reflect",
        polish: bool = False,
        log_scale: bool | Sequence[bool] = False,
        **kwargs: Any,
    ) -> None:
        super().__init__("jde", **_arguments(locals()))


class JDE100(AdaptiveDE):
    """jDE100 (Brest, Maučec and Bošković, 2019): jDE on two populations, with restarts.

    Args:
        pop_size: The size of the big population. The default is 1000.
        small_pop_size: The size of the small one. The default is 25.
        f_low, f_span, cr_low, cr_span, f_init, cr_init, tau_f, tau_cr, bound_repair: As in `JDE`.
        small_f_low: The small population's f_low. The default is the big one's.
        age_limit: The big population restarts after so many evaluations without a better point.
        eps, similar_share: A population restarts if more than this share is within eps of the best.
        polish: Keep the end of the budget for a local finish of the best point.
        log_scale, kwargs: See `AdaptiveDE`.

    Example:
        >>> from pymoo.optimize import minimize
        >>> from pymoo.problems import get_problem
        >>> from de100_pymoo import JDE100
        >>> result = minimize(get_problem("sphere", n_var=2), JDE100(), ("n_eval", 3000), seed=1)
        >>> print(result.X.round(2))
        [0.5 0.5]
    """

    def __init__(
        self,
        pop_size: int | None = None,
        *,
        small_pop_size: int | None = None,
        f_low: float = 0.15,
        f_span: float = 1.1,
        cr_low: float = 0.0,
        cr_span: float = 1.1,
        f_init: float = 0.5,
        cr_init: float = 0.9,
        tau_f: float = 0.1,
        tau_cr: float = 0.1,
        bound_repair: str = "wrap",
        small_f_low: float | None = None,
        age_limit: int = 10**9,
        eps: float = 1e-16,
        similar_share: float = 0.25,
        polish: bool = False,
        log_scale: bool | Sequence[bool] = False,
        **kwargs: Any,
    ) -> None:
        super().__init__("jde100", **_arguments(locals()))


class HyDEDF(AdaptiveDE):
    """HyDE-DF (Lezama and others, 2019): a pull to the perturbed best that decays and returns.

    The perturbation scales the best point, so results depend on where the origin lies.

    Args:
        pop_size: The size of the population. The default is 50.
        f_init, cr_init: What each member's three F and its CR start with.
        tau_f, tau_cr: The chances that a trial redraws F, from [0.1, 1], and CR, from [0, 1].
        decay: How the pull decays: "exponential", "linear" (the paper) or "none" (plain HyDE).
        period: The pull decays once in so many generations, or in the run if that is shorter.
        perturbation: Draw ε for each "coordinate", or for each "trial" (the paper).
        donors: The donors may be "any" members, or must be "distinct" from the target (the paper).
        stagnation: A generation is stagnant if the "population" has not improved, or if the
            "best" point has not (the paper).
        n_stagnant: The number of stagnant generations before a restart.
        n_elite: A restart scatters the members around so many of the best.
        restart_spread: The standard deviation of that scatter.
        restart_scale: The unit of `restart_spread`: the width of the "box", or "absolute" (the
            paper).
        polish: Keep the end of the budget for a local finish of the best point.
        log_scale, kwargs: See `AdaptiveDE`.

    Example:
        >>> from pymoo.optimize import minimize
        >>> from pymoo.problems import get_problem
        >>> from de100_pymoo import HyDEDF
        >>> result = minimize(get_problem("sphere", n_var=2), HyDEDF(), ("n_eval", 3000), seed=1)
        >>> print(result.X.round(2))
        [0.5 0.5]
    """

    def __init__(
        self,
        pop_size: int | None = None,
        *,
        f_init: float = 0.5,
        cr_init: float = 0.5,
        tau_f: float = 0.1,
        tau_cr: float = 0.1,
        decay: str = "exponential",
        period: int = 100_000,
        perturbation: str = "coordinate",
        donors: str = "any",
        stagnation: str = "population",
        n_stagnant: int = 10_000,
        n_elite: int = 10,
        restart_spread: float = 1e-3,
        restart_scale: str = "box",
        polish: bool = False,
        log_scale: bool | Sequence[bool] = False,
        **kwargs: Any,
    ) -> None:
        super().__init__("hydedf", **_arguments(locals()))
