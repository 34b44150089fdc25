"""What `/metrics` reports. No label names a document or a token, so anyone may read it."""

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    disable_created_metrics,
    generate_latest,
)

from .hub import Observer

_COMMIT_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5, 30)


class Metrics(Observer):
    def __init__(self) -> None:
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self._registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)

        def counter(name: str, meaning: str, *labels: str) -> Counter:
            return Counter(f"baseline_{name}", meaning, labels, registry=registry)

        def gauge(name: str, meaning: str) -> Gauge:
            return Gauge(f"baseline_{name}", meaning, registry=registry)

        self.connections = gauge("connections", "Sockets and requests with an accepted token.")
        self.documents = gauge("documents_loaded", "Documents in memory.")
        self.buffered = gauge("buffered_bytes", "Of large messages on their way in.")
        self.errors = counter("errors", "Sockets and requests that ended in an error.", "code")
        self.requests = counter("http_requests", "Requests to the HTTP API.", "route", "status")
        self.delayed = counter("messages_delayed", "Messages that waited for their token's rate.")
        self._changes = counter("changes", "Changes committed through this node.")
        self._bytes = counter("change_bytes", "The size of those changes.")
        self._refused = counter("changes_refused", "Changes that were refused.")
        self._races = counter("commit_races", "Commits redone because another node came first.")
        self._failures = counter("store_failures", "Failures to read or store a document.")
        self._seconds = Histogram(
            "baseline_commit_seconds",
            "Placing and storing one group of changes.",
            buckets=_COMMIT_BUCKETS,
            registry=registry,
        )

    def committed(self, changes: int, size: int, refused: int, seconds: float) -> None:
        self._changes.inc(changes)
        self._bytes.inc(size)
        self._refused.inc(refused)
        self._seconds.observe(seconds)

    def raced(self) -> None:
        self._races.inc()

    def failed(self) -> None:
        self._failures.inc()

    def exposition(self) -> bytes:
        return generate_latest(self._registry)
