"""The limits that a container or a job scheduler sets through Linux's control groups.

The usual ways to count cores and memory report those of the whole machine. The real limits are
in small files, in the folder of the process's group and in those of the groups that enclose it::

                 memory, in bytes          CPU time for each period
    version 2    memory.max                cpu.max, which holds both numbers
    version 1    memory.limit_in_bytes     cpu.cfs_quota_us and cpu.cfs_period_us
"""

import math
from functools import cache
from pathlib import Path, PurePosixPath

ROOT = Path("/")
MEMBERSHIPS = "proc/self/cgroup"  # lines of the form number:controllers:group
GROUPS = "sys/fs/cgroup"


@cache  # every array that is checked asks for it
def container_bytes(root: Path = ROOT) -> float:
    """The memory that this process may use, or infinity if no group limits it."""
    limits = [math.inf]
    for folder in _group_folders(root, "memory"):
        limits += _positive_numbers(folder / "memory.max")
        limits += _positive_numbers(folder / "memory.limit_in_bytes")
    return min(limits)


@cache
def container_cores(root: Path = ROOT) -> float:
    """The cores' worth of time that this process may use, such as 1.5, or infinity."""
    limits = [math.inf]
    for folder in _group_folders(root, "cpu"):
        version_2 = _positive_numbers(folder / "cpu.max")
        version_1 = _positive_numbers(folder / "cpu.cfs_quota_us")
        version_1 += _positive_numbers(folder / "cpu.cfs_period_us")
        for numbers in (version_2, version_1):
            if len(numbers) == 2:  # without a quota there is only the period
                quota, period = numbers
                limits.append(quota / period)
    return min(limits)


def _group_folders(root: Path, controller: str) -> list[Path]:
    """The folders of this process's group and of all groups above it.

    Some may not exist: a container often sees only its own group, as the topmost folder.
    """
    folders = []
    for line in _read(root / MEMBERSHIPS).splitlines():
        _, _, entry = line.partition(":")
        controllers, _, name = entry.partition(":")
        group = PurePosixPath(name.lstrip("/"))
        tops = [] if controllers else [root / GROUPS]  # version 2 names no controllers
        # Version 1 has a folder for each set of them, whose name may list them in another order.
        if controller in controllers.split(","):
            tops = [top for top in root.glob(f"{GROUPS}/*") if controller in top.name.split(",")]
        folders += [top / level for top in tops for level in (group, *group.parents)]
    return folders


def _positive_numbers(path: Path) -> list[int]:
    """The numbers in a file, without "max" and -1, which both stand for no limit."""
    return [int(word) for word in _read(path).split() if word.isdecimal() and int(word) > 0]


def _read(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="replace")
    except OSError:  # another operating system, or a limit that is not in use
        return ""
