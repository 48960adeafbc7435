"""Independent models, such as days or regions, on local threads, on an executor or on a Dask cluster."""

import inspect
import queue
import warnings
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from concurrent.futures import CancelledError, Executor, ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from fastbilevel.api import solve
from fastbilevel.model import checks
from fastbilevel.model.errors import InputError
from fastbilevel.model.layout import Model
from fastbilevel.model.solution import Solution
from fastbilevel.solvers.run import Progress, Run

Result = TypeVar("Result")

_POLL_SECONDS = 0.1
_FAILURES_NAMED = 5


class SolveManyError(RuntimeError):
    """Some models failed.

    `solutions` is what `solve_many` would have returned, with None for each of those, and `errors` maps
    their positions, or their keys, to their exceptions.
    """

    def __init__(self, solutions: Any, errors: dict[Any, Exception]) -> None:
        super().__init__(solutions, errors)
        self.solutions, self.errors = solutions, errors

    def __str__(self) -> str:
        names = ", ".join(map(repr, self.errors))
        causes = "".join(
            f"\n  model {key!r}: {type(error).__name__}: {error}"
            for key, error in list(self.errors.items())[:_FAILURES_NAMED]
        )
        return (
            f"{len(self.errors)} of {len(self.solutions)} models failed: {names}. "
            f"This error's .solutions holds the others, and .errors every cause.{causes}"
        )


def solve_many(models: Iterable[Model] | Mapping[Any, Model], executor: Any = None, **options: Any) -> Any:
    """Solve independent models side by side, with the same answers as one `solve` after another.

    Args:
        models: Problems or Networks. A list gives a list of solutions in order, and a dict, such as that of
            `read_log`, gives a dict with the same keys.
        executor: a `concurrent.futures` executor or a Dask Client, which stays open. Local threads if None.
        options: as for `solve`. `time_limit` is for each model. `threads` is the number of local threads in
            all, or with an executor that of each solve, 1 by default. `progress` counts finished models.

    Raises:
        SolveManyError: once all have been tried, if some failed. It carries the other solutions.
    """
    if not isinstance(models, Iterable):
        raise InputError(f"models is {type(models).__name__}. Give a list of Problems or Networks.")
    known = list(inspect.signature(solve).parameters)[1:]
    if unknown := [name for name in options if name not in known]:
        raise InputError(f"solve has no option {unknown[0]!r}. Give any of {', '.join(known)}.")
    keyed = dict(models) if isinstance(models, Mapping) else dict(enumerate(models))
    keys, threads = list(keyed), options.pop("threads", None)
    run = Run(progress=options.pop("progress", None))
    solutions: dict[Any, Solution | None] = dict.fromkeys(keys)
    failed: dict[int, Exception] = {}
    task = partial(_solve_detached, **options)
    with closing(each_result(task, list(keyed.values()), executor, threads)) as results:
        for done, (position, result) in enumerate(results, 1):
            if isinstance(result, Exception):
                failed[position] = result
            else:
                solutions[keys[position]] = replace(result, model=keyed[keys[position]])
            run.report("models", done, len(keys))
    shaped = solutions if isinstance(models, Mapping) else list(solutions.values())
    if failed:
        errors = {keys[position]: failed[position] for position in sorted(failed)}
        raise_if_all_alike(list(errors.values()), len(keys))
        raise SolveManyError(shaped, errors) from failed[min(failed)]
    return shaped


def raise_if_all_alike(errors: Sequence[Exception], tried: int) -> None:
    """When every model is refused in the same words, an option is at fault, and there is nothing to keep."""
    refusals = {str(error) if isinstance(error, InputError) else None for error in errors}
    if len(errors) == tried and len(refusals) == 1 and None not in refusals:
        raise errors[0]


def each_result(
    task: Callable[..., Result],
    items: Sequence[Any],
    executor: Any = None,
    threads: int | None = None,
    progress: Callable[[Progress], Any] | None = None,
) -> Generator[tuple[int, Result | Exception], None, None]:
    """Each item's position, with its result or its exception, as `task(item, threads=, progress=)` ends.

    `progress` reaches the tasks only where they run in turn on this thread. Closing the generator cancels the
    tasks that wait, and ends those that run in this process at their next report of progress.
    """
    if executor is not None:
        each = 1 if threads is None else checks.whole_number("threads", threads, low=1)
        yield from _submitted(task, items, executor, each)
        return
    threads = Run(threads).threads
    workers = min(threads, len(items))
    if workers > 1:
        pool = ThreadPoolExecutor(workers, thread_name_prefix="fastbilevel")
        try:
            yield from _submitted(task, items, pool, threads // workers)
        except BaseException:
            pool.shutdown(wait=False, cancel_futures=True)  # a task may be far from its next report
            raise
        pool.shutdown()
        return
    for position, item in enumerate(items):
        yield position, _attempt(partial(task, item, threads=threads, progress=progress))


class _Leash:
    """A progress function that ends its task once pulled. A copy in another process is never pulled."""

    pulled = False

    def __call__(self, progress: Progress) -> None:
        if self.pulled:
            raise CancelledError


def _submitted(
    task: Callable[..., Result], items: Sequence[Any], executor: Any, threads: int
) -> Generator[tuple[int, Result | Exception], None, None]:
    submit, leash = _submitter(executor), _Leash()
    finished: queue.SimpleQueue[int] = queue.SimpleQueue()
    futures: dict[int, Any] = {}
    try:
        for position, item in enumerate(items):
            future = _attempt(partial(submit, partial(task, item, threads=threads, progress=leash)))
            if isinstance(future, Exception):
                yield position, future
            else:
                futures[position] = future
                future.add_done_callback(lambda _, position=position: finished.put(position))
        while futures:
            position = _next(finished)
            yield position, _attempt(futures.pop(position).result)
    finally:
        leash.pulled = True
        for future in futures.values():
            _attempt(future.cancel)


def _submitter(executor: Any) -> Callable[[Callable[[], Any]], Any]:
    if isinstance(executor, Executor):
        return executor.submit
    if not hasattr(executor, "get_executor") or getattr(executor, "asynchronous", False):
        raise InputError(
            f"executor is {type(executor).__name__}. Give a concurrent.futures executor, "
            "a synchronous Dask Client, or None for local threads."
        )

    def submit(call: Callable[[], Any]) -> Any:
        # Dask advises scattering a large model. But scattered data is lost with its worker, while a task that
        # holds its own model runs again elsewhere.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return executor.submit(call, pure=False)

    return submit


def _next(finished: "queue.SimpleQueue[int]") -> int:
    while True:
        try:
            return finished.get(timeout=_POLL_SECONDS)  # an endless wait can miss Ctrl-C
        except queue.Empty:
            continue


def _attempt(call: Callable[[], Result]) -> Result | Exception:
    try:
        return call()
    except Exception as error:
        return error


def _solve_detached(model: Model, **options: Any) -> Solution:
    """A solution without its model, which the caller has already and a worker need not send back."""
    return replace(solve(model, **options), model=None)  # type: ignore[arg-type]
