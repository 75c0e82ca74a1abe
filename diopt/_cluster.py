"""The same work on this machine's cores, or through joblib on a Dask cluster."""

import contextlib
import itertools
import pickle
import queue
import secrets
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any, TypeVar

from diopt._version import __version__
from diopt._work import Item, Result, Work
from diopt.errors import DioptError, InputError, warn

Shared = TypeVar("Shared")

_PATIENCE = 10.0
"""Seconds to wait for a scheduler to answer, and for its workers before saying so."""

_running: dict[Work, str] = {}
"""On a worker: the tasks under way, each with the name of its call."""
_halted: deque[str] = deque(maxlen=100)
"""On a worker: the calls that were stopped, since a task may still start after that."""


def spread(
    function: Callable[[Shared, Item, Work], Result],
    shared: Shared,
    items: Sequence[Item],
    work: Work,
    *,
    scheduler: Any = None,
    label: str = "",
) -> Generator[Result, None, None]:
    """Yield `function(shared, item, work)` for each item, in the items' order.

    `scheduler` is the address of a Dask scheduler, or a `distributed.Client`. There `shared` is
    pickled and sent once, and a worker's threads share one copy. A task has one core, and runs
    again if its worker dies. Closing the generator stops the tasks.
    """
    scheduler = chosen_scheduler(scheduler)
    if scheduler is None or not items:
        yield from work.each(lambda item: function(shared, item, work), items, label)
        return
    with _connected(scheduler) as client, work.bar(len(items), label) as advance:
        call = _Call(client)
        try:
            call.start(_packed((function, shared)), [_packed(item) for item in items])
            for _ in items:
                yield call.next_result(work)
                advance(1)
        except BaseException:
            call.stop()
            raise


def chosen_scheduler(scheduler: Any) -> Any:
    """The scheduler that was given, or else that of `joblib.parallel_config(backend="dask")`."""
    distributed = sys.modules.get("distributed")
    if scheduler is not None or distributed is None:
        return scheduler
    from joblib.parallel import get_active_backend

    client = getattr(get_active_backend()[0], "client", None)
    return client if isinstance(client, distributed.Client) else None


@contextlib.contextmanager
def _connected(scheduler: Any) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'scheduler= (--scheduler) needs Dask; install it with pip install "dask[distributed]"'
        ) from None
    if isinstance(scheduler, Client):
        if scheduler.status != "running" or scheduler.asynchronous:
            raise InputError("the Dask client is closed or asynchronous; pass a running, plain one")
        yield scheduler
        return
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise InputError(
            "scheduler= (--scheduler) must be an address such as tcp://HOST:8786, or a "
            f"distributed.Client, not {scheduler!r}"
        )
    try:
        client = Client(scheduler, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {scheduler!r}; start one with `dask scheduler`, "
            "and give scheduler= (--scheduler) the address that it prints"
        ) from error
    try:
        yield client
    finally:
        client.close()


def _packed(thing: Any) -> bytes:
    # joblib scatters any large argument but bytes, and what is scattered dies with its worker.
    import cloudpickle  # type: ignore  # It comes with Dask, and has no types.

    try:
        return bytes(cloudpickle.dumps(thing))
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        raise InputError(
            f"the work cannot be sent to a cluster ({error}); make your estimator and constraints "
            "picklable, or leave out scheduler= (--scheduler)"
        ) from error


class _Call:
    """One run of joblib on a cluster.

    joblib's backend waits for ever on a task that Dask has given up, and cancels nothing. So it
    runs in a thread, and takes this object for its client, which lets us watch every task.
    """

    def __init__(self, client: Any) -> None:
        self.client, self.loop = client, client.loop
        self.name = f"diopt-{secrets.token_hex(8)}"
        self.pending: set[Any] = set()
        self.outcomes: queue.SimpleQueue[tuple[Any, BaseException | None]] = queue.SimpleQueue()
        self.turns = itertools.count()
        self.stopped = threading.Event()
        self.next_look = time.monotonic() + _PATIENCE
        self.parallel: Any = None

    def start(self, shared: bytes, items: list[bytes]) -> None:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # As a task, it stays with the scheduler, which can make it again if a worker dies.
            parcel = self.client.submit(_Parcel, shared, __version__, key=self.name)
        self.pending.add(parcel)
        threading.Thread(target=self._drive, args=(parcel, items), daemon=True).start()

    def _drive(self, parcel: Any, items: list[bytes]) -> None:
        from joblib import Parallel, delayed, parallel_config

        try:
            with parallel_config(backend="dask", client=self):
                self.parallel = Parallel(batch_size=1, pre_dispatch="all", return_as="generator")
                for result in self.parallel(delayed(_run)(parcel, self.name, i) for i in items):
                    self.outcomes.put((result, None))
        except BaseException as error:
            self.outcomes.put((None, error))
        self.pending.discard(parcel)

    def ncores(self) -> dict[str, int]:
        """For joblib, which would do the work here if it saw one core, and give up on none."""
        return {"workers": 2}

    def submit(self, *args: Any, **options: Any) -> Any:
        """For joblib. Earlier items go first, so that their results can be used meanwhile."""
        future = self.client.submit(*args, priority=-next(self.turns), **options)
        self.pending.add(future)
        future.add_done_callback(self._ended)
        if self.stopped.is_set():
            self.loop.add_callback(self.client.cancel, future, asynchronous=True)
        return future

    def _ended(self, future: Any) -> None:
        self.pending.discard(future)
        if future.status == "error":
            self.outcomes.put((None, _failure(repr(future.exception()))))

    def next_result(self, work: Work) -> Any:
        from distributed.client import FutureCancelledError

        while True:
            work.check()
            try:
                result, error = self.outcomes.get(timeout=0.05)
            except queue.Empty:
                self._look_at_cluster()
                continue
            if isinstance(error, FutureCancelledError):
                raise _failure("the scheduler was lost, or cancelled the work") from error
            if error is not None:
                raise error
            return result

    def _look_at_cluster(self) -> None:
        if self.client.status != "running":
            raise _failure("the scheduler was lost")
        if time.monotonic() > self.next_look:
            self.next_look = time.monotonic() + _PATIENCE
            if not self.client.nthreads():  # They may be in a batch queue, so keep waiting.
                self.next_look = float("inf")
                warn("the cluster has no workers; waiting for one (dask worker ADDRESS)")

    def stop(self) -> None:
        """Cancel what waits and halt what runs, without waiting long on a sick cluster."""

        def tell() -> None:
            with contextlib.suppress(Exception):
                self.client.cancel(list(self.pending))
                self.client.run(_halt, self.name, on_error="ignore")

        self.stopped.set()
        if self.parallel is not None:
            self.parallel.timeout = 0  # Ends its wait, and so its thread.
        if self.client.status == "running":
            teller = threading.Thread(target=tell, daemon=True)
            teller.start()
            teller.join(1.0)


def _failure(cause: str) -> DioptError:
    return DioptError(
        f"the cluster failed: {' '.join(cause.split())[:300]}; check that its scheduler and "
        f"workers are up, with diopt {__version__} and enough memory"
    )


class _Parcel:
    """What the tasks of one call share. It travels as bytes, and each worker opens it once."""

    def __init__(self, packed: bytes, version: str) -> None:
        self.packed, self.version = packed, version
        self.lock = threading.Lock()
        self.contents: Any = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Parcel, (self.packed, self.version)

    def open(self) -> Any:
        if self.version != __version__:
            raise InputError(f"a worker has diopt {__version__}; install {self.version} there too")
        with self.lock:
            if self.contents is None:
                try:
                    self.contents = pickle.loads(self.packed)
                except ImportError as error:
                    raise InputError(f"on a worker: {error}; install it on every one") from error
        return self.contents


def _run(parcel: _Parcel, call: str, item: bytes) -> Any:
    work = Work(n_jobs=1, progress=False)
    _running[work] = call
    try:
        if call in _halted:
            return None
        function, shared = parcel.open()
        # Under `map`, as on one machine, so that BLAS keeps to one thread and rounds alike.
        return work.map(lambda one: function(shared, one, work), [pickle.loads(item)])[0]
    finally:
        del _running[work]


def _halt(call: str) -> None:
    _halted.append(call)
    for work, name in list(_running.items()):
        if name == call:
            work.halt[0] = 1
