"""On Windows, which has no process groups to kill, a job object ends a worker's children with it."""

import ctypes
from ctypes import c_int64, c_size_t, c_uint32, c_uint64, c_void_p
from typing import Any

EXTENDED_LIMIT_INFORMATION = 9
KILL_ON_JOB_CLOSE = 0x2000


class BasicLimits(ctypes.Structure):
    """JOBOBJECT_BASIC_LIMIT_INFORMATION."""

    _fields_ = (
        ("user_times", c_int64 * 2),
        ("flags", c_uint32),
        ("working_set", c_size_t * 2),
        ("active_processes", c_uint32),
        ("affinity", c_size_t),
        ("classes", c_uint32 * 2),
    )


class Limits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION."""

    _fields_ = (("basic", BasicLimits), ("io_counters", c_uint64 * 6), ("memory", c_size_t * 4))


def tie_children(kernel: Any) -> bool:
    """From now on, all that this process starts ends when it does, however that happens. Says whether that holds.

    The job's one handle is left open, for Windows to close when the process ends.
    """
    kernel.CreateJobObjectW.restype = kernel.GetCurrentProcess.restype = c_void_p
    job, limits = c_void_p(kernel.CreateJobObjectW(None, None)), Limits(BasicLimits(flags=KILL_ON_JOB_CLOSE))
    return bool(
        job
        and kernel.SetInformationJobObject(job, EXTENDED_LIMIT_INFORMATION, ctypes.byref(limits), ctypes.sizeof(limits))
        and kernel.AssignProcessToJobObject(job, c_void_p(kernel.GetCurrentProcess()))
    )
