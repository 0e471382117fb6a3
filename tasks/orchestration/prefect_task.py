"""The decorator of every gregas task. Tasks take a home's path, never a connection."""

from functools import partial

from prefect import task
from prefect.cache_policies import NO_CACHE

# The warehouse knows what is up to date; Prefect would only spend seconds hashing frames.
uncached_task = partial(task, cache_policy=NO_CACHE, persist_result=False)
