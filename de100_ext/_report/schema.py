"""The fields of a summary, which is plain data. None stands for a number that is not finite."""

from typing import Any, NotRequired, TypedDict


class Curve(TypedDict):
    evals: list[int]
    lower: list[float | None]  # quartile
    median: list[float | None]
    upper: list[float | None]


class RunSummary(TypedDict):
    run: NotRequired[int]  # in a study
    seed: int
    status: str  # solved, finished, stopped, unfinished or failed
    f: float | None
    x: list[float] | None
    evals: int
    digits: int | None  # this and the next on CEC2019
    digit_evals: list[int | None]
    error: NotRequired[str]
    feasible: NotRequired[bool]  # this and the next two on other problems
    violation: NotRequired[float | None]
    target_evals: NotRequired[list[int]]


class SeriesSummary(TypedDict):
    name: str  # the problem's
    dim: int
    max_evals: int
    options: dict[str, Any]
    score: float | None
    target_share: float | None
    complete: bool
    better_half: list[int] | None  # the runs' numbers, best first
    cpu_seconds: float
    curve: Curve
    runs: list[RunSummary]


class EntrySummary(TypedDict):
    algorithm: str
    revisions: list[int]  # of the algorithm, that its runs came from
    total: float | None
    complete: bool
    full_protocol: bool
    place_2019: int | None
    functions: dict[str, SeriesSummary]  # by the problems' keys


class VariableSummary(TypedDict):
    name: str
    options: list[str]  # as text; a run's `x` has the index of one. A number has none.
    checksum: int  # of the options, by which a study knows them again


class ProblemSummary(TypedDict):
    label: str
    name: str
    f_opt: float | None
    suite: str | None
    number: int | None
    instance: int | None
    integer: bool | list[bool]
    inequalities: int
    equalities: int
    dim: int
    targets: int
    categorical: NotRequired[list[bool]]  # if any variable is
    variables: NotRequired[list[VariableSummary]]  # if they have names


class PairTest(TypedDict):
    algorithms: list[str]
    p: float
    p_holm: float
    better: str | None


class ProblemTest(PairTest):
    function: int | str  # CEC2019's number, or a label
    evals: int
    final: bool


class AlgorithmResult(TypedDict):
    rank: float
    runs: int
    failed: int
    feasible: int
    mean: float | None
    std: float | None
    median: float | None
    sign: str | None  # better than the leader (+), not told apart from it (=), or worse (-)
    curve: Curve


class ProblemResult(TypedDict):
    name: str
    keys: list[str]  # of its instances
    measure: str  # error, or value if the optimum is unknown
    evals: int
    final: bool
    algorithms: dict[str, AlgorithmResult]


class Rival(TypedDict):
    p_holm: float
    beaten: bool


class Standings(TypedDict):
    leader: str | None
    decided: bool
    mean_ranks: dict[str, float]  # best first
    rivals: dict[str, Rival]
    friedman: dict[str, float] | None  # statistic and p
    ranked_on: list[str]
    problems: dict[str, ProblemResult]  # by their labels


class Verdict(TypedDict):
    headline: str
    evidence: list[str]
    caveats: list[str]


class Summary(TypedDict):
    format: int
    seed: int
    algorithms: dict[str, EntrySummary]
    comparisons: list[ProblemTest]
    launches: list[dict[str, Any]]
    problems: NotRequired[dict[str, ProblemSummary]]  # this and the next two after `compare`
    standings: NotRequired[Standings]
    verdict: NotRequired[Verdict]
