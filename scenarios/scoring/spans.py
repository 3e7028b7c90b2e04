"""Sets of time, as sorted lists of (start, end)."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence

from gaitloop.core.event_log import TimeSpan


def union(spans: Iterable[TimeSpan]) -> list[TimeSpan]:
    merged: list[TimeSpan] = []
    for start, end in sorted(span for span in spans if span[1] > span[0]):
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(merged[-1][1], end))
        else:
            merged.append((start, end))
    return merged


def without(spans: Iterable[TimeSpan], holes: Iterable[TimeSpan]) -> list[TimeSpan]:
    kept, ahead = [], union(holes)[::-1]
    for start, end in union(spans):
        while ahead and ahead[-1][0] < end:
            kept.append((start, ahead[-1][0]))
            start = max(start, ahead[-1][1])
            if ahead[-1][1] > end:
                break
            ahead.pop()
        kept.append((start, end))
    return union(kept)


def common(first: Iterable[TimeSpan], second: Iterable[TimeSpan]) -> list[TimeSpan]:
    spans = union(first)
    return without(spans, without(spans, second))


def within(span: TimeSpan, merged: Sequence[TimeSpan]) -> list[TimeSpan]:
    """As `common`, but quick for many calls with one result of `union`."""
    first = bisect_right(merged, span[0], key=lambda each: each[1])
    return common([span], merged[first : bisect_left(merged, span[1], key=lambda each: each[0])])


def length(spans: Iterable[TimeSpan]) -> float:
    return sum(end - start for start, end in spans)


def holds(spans: Iterable[TimeSpan], time: float) -> bool:
    return any(start - 1e-6 <= time <= end + 1e-6 for start, end in spans)
