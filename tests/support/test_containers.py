"""Limits are read from folders that are laid out as Linux lays out its control groups."""

import math
import os

import pytest

import bilinlab as bl
from bilinlab.support import cache, executors, limits
from bilinlab.support.containers import container_bytes, container_cores

VERSION_1 = "4:memory:/docker/abc\n3:cpuset:/other\n2:cpu,cpuacct:/docker/abc\n0::/"
MACHINES = {
    "version 2": ("0::/", {"memory.max": "2000", "cpu.max": "150000 100000"}, 2000, 1.5),
    "version 2 without limits": (
        "0::/",
        {"memory.max": "max", "cpu.max": "max 100000"},
        math.inf,
        math.inf,
    ),
    "the tightest enclosing group counts, and a neighbour does not": (
        "0::/job/step",
        {
            "job/memory.max": "1000",
            "job/cpu.max": "400 100",
            "job/step/memory.max": "3000",
            "job/step/cpu.max": "200 100",
            "job/other/memory.max": "5",
        },
        1000,
        2,
    ),
    "version 1, seen from inside": (
        VERSION_1,
        {
            "memory/memory.limit_in_bytes": "1000",
            "cpu,cpuacct/cpu.cfs_quota_us": "50000",
            "cpu,cpuacct/cpu.cfs_period_us": "100000",
        },
        1000,
        0.5,
    ),
    "version 1, whose folder lists the controllers in another order": (
        "2:cpuacct,cpu:/",
        {
            "cpu,cpuacct/cpu.cfs_quota_us": "50000",
            "cpu,cpuacct/cpu.cfs_period_us": "100000",
            "cpuset/cpu.max": "1 100",
        },
        math.inf,
        0.5,
    ),
    "version 1 without a quota, seen from outside": (
        VERSION_1,
        {
            "memory/memory.limit_in_bytes": "9223372036854771712",
            "memory/docker/abc/memory.limit_in_bytes": "1000",
            "cpu,cpuacct/docker/abc/cpu.cfs_quota_us": "-1",
            "cpu,cpuacct/docker/abc/cpu.cfs_period_us": "100000",
        },
        1000,
        math.inf,
    ),
    "unreadable": ("what\n0::/", {"memory.max": "", "cpu.max": "1 0"}, math.inf, math.inf),
}


@pytest.mark.parametrize("machine", MACHINES)
def test_the_limits_of_a_group(tmp_path, machine):
    memberships, settings, memory, cores = MACHINES[machine]
    files = {f"sys/fs/cgroup/{name}": text for name, text in settings.items()}
    files["proc/self/cgroup"] = memberships
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert container_bytes(tmp_path) == memory
    assert container_cores(tmp_path) == cores


def test_a_system_without_groups_has_no_limits(tmp_path):
    assert container_bytes(tmp_path) == container_cores(tmp_path) == math.inf


@pytest.mark.parametrize(("quota", "cores"), [(0.5, 1), (1, 1), (2.5, 3), (99, 8), (math.inf, 8)])
def test_the_quota_caps_the_cores(monkeypatch, quota, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setattr(executors, "container_cores", lambda: quota)
    assert executors.cores() == cores


@pytest.mark.parametrize(("memory", "limit"), [(2e9, 1), (64e9, 4), (math.inf, 4)])
def test_a_small_container_lowers_the_limit_unless_the_user_sets_one(monkeypatch, memory, limit):
    monkeypatch.setattr(limits, "container_bytes", lambda: memory)
    monkeypatch.delenv("BILINLAB_MAX_GB", raising=False)
    limits.require_memory(limit * 1e9, "It", "Ask for less")
    with pytest.raises(bl.TooLargeError, match=f"limit of {limit} GB") as refusal:
        limits.require_memory(limit * 1.1e9, "It", "Ask for less")
    assert ("container" in str(refusal.value)) == (limit < 4)
    monkeypatch.setenv("BILINLAB_MAX_GB", "100")
    limits.require_memory(99e9, "It", "Ask for less")


def test_a_cache_keeps_less_in_a_small_container(monkeypatch):
    monkeypatch.setattr(cache, "container_bytes", lambda: 1e9)
    kept = cache.Cache()
    for key in range(8):
        kept.get(key, lambda: "first", size=lambda _: 50_000_000)
    assert kept.get(7, lambda: "again", size=len) == "first"
    assert kept.get(0, lambda: "again", size=len) == "again"
