"""Makes a volume a block device for as long as this process's standard input stays open.

Arguments: POOL VOLUME ro|rw SCRATCH_DIRECTORY. It prints the device's name in /sys/block, such as rbd0 or loop3. It
also takes the device away when the worker is killed: as the first process of a PID namespace, it is deaf to the SIGTERM
that systemd sends then. Its mount namespace is apart from the script's: were rbd-fuse the last process in that one, it
would wait for itself to unmount the script's filesystems.
"""

import contextlib
import errno
import fcntl
import os
import select
import stat
import struct
import subprocess
import sys
import tempfile
import time

from linux import device_number, mount

LOOP_CONTROL = os.makedev(10, 237)
LOOP_CTL_GET_FREE, LOOP_CONFIGURE = 0x4C82, 0x4C0A
LO_FLAGS_READ_ONLY, LO_FLAGS_AUTOCLEAR, LO_FLAGS_PARTSCAN = 1, 4, 8
# struct loop_config: the file's descriptor and, 60 bytes in, the flags.
LOOP_CONFIG = struct.Struct("I56xI240x")
PATIENCE_S = 60


def wait_until(is_so, patience_s=PATIENCE_S):
    deadline = time.monotonic() + patience_s
    while not is_so():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.02)
    return True


def run(*command):
    return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True)


def has_kernel_rbd():
    with contextlib.suppress(FileNotFoundError):
        if not os.path.exists("/sys/bus/rbd"):
            run("modprobe", "rbd")
    # A container sees its host's driver, and may not use it.
    return os.access("/sys/bus/rbd/add", os.W_OK)


@contextlib.contextmanager
def kernel_device(pool, volume, read_only):
    # With a client of its own, it can be blocklisted without harm to this host's other mappings.
    options = "noshare,noudev," + ("ro" if read_only else "rw")
    mapped = run("rbd", "device", "map", f"--options={options}", f"--pool={pool}", f"--image={volume}")
    if mapped.returncode != 0:
        sys.exit(mapped.stderr)
    path = mapped.stdout.strip()
    try:
        yield os.path.basename(path)
    finally:
        if not wait_until(lambda: run("rbd", "device", "unmap", "--options=noudev", path).returncode == 0, 20):
            run("rbd", "device", "unmap", "--options=noudev,force", path)
            sys.exit(f"{path} was still in use, and had to be unmapped by force")


def open_device(path, kind, number):
    """By a node of its own, since a container's /dev has none for loop devices."""
    if not os.path.exists(path):
        os.mknod(path, kind | 0o600, number)
    return os.open(path, os.O_RDWR)


def attach_loop(directory, path, read_only):
    """The kernel frees the device when its last user has closed it, however that comes about."""
    control = open_device(f"{directory}/loop-control", stat.S_IFCHR, LOOP_CONTROL)
    flags = LO_FLAGS_AUTOCLEAR | LO_FLAGS_PARTSCAN | (LO_FLAGS_READ_ONLY if read_only else 0)
    with open(path, "rb" if read_only else "r+b", buffering=0) as file:
        for _ in range(100):
            name = f"loop{fcntl.ioctl(control, LOOP_CTL_GET_FREE)}"
            device = open_device(f"{directory}/{name}", stat.S_IFBLK, device_number(name))
            try:
                fcntl.ioctl(device, LOOP_CONFIGURE, LOOP_CONFIG.pack(file.fileno(), flags))
                return name, device
            except OSError as error:
                os.close(device)
                # Another job took it first.
                if error.errno != errno.EBUSY:
                    raise
    sys.exit("no loop device is free")


def has_server_ended():
    """rbd-fuse always detaches, and so becomes a child of this process, the first in its PID namespace."""
    try:
        while os.waitpid(-1, os.WNOHANG)[0] != 0:
            pass
        return False
    except ChildProcessError:
        return True


@contextlib.contextmanager
def fuse_device(pool, volume, read_only, directory):
    mount("tmpfs", directory, "tmpfs")
    mountpoint = tempfile.mkdtemp(dir=directory)
    path = f"{mountpoint}/{volume}"
    started = run("rbd-fuse", f"--poolname={pool}", f"--image={volume}", mountpoint)
    if started.returncode != 0 or not os.path.exists(path):
        sys.exit(f"rbd-fuse did not open it. {started.stderr}")
    name, device = attach_loop(directory, path, read_only)
    try:
        # Not every kernel reads partition tables itself. For a disk that has none, this fails.
        run("partx", "--update", f"{directory}/{name}")
        yield name
        if has_server_ended():
            sys.exit("rbd-fuse has stopped, so writes may be lost")
        # A write that failed after the script had made it is reported here.
        os.fsync(device)
    finally:
        os.close(device)
        # Ceph counts the volume as open for 30 s more unless rbd-fuse gets to close it.
        wait_until(lambda: has_server_ended() or run("umount", mountpoint).returncode == 0)
        is_closed = wait_until(has_server_ended, 20)
    if not is_closed:
        sys.exit(f"/dev/{name} is still in use")


def main(pool, volume, mode, directory):
    arguments = (pool, volume, mode == "ro")
    with kernel_device(*arguments) if has_kernel_rbd() else fuse_device(*arguments, directory) as name:
        print(name, flush=True)
        select.select([sys.stdin], [], [])


try:
    main(*sys.argv[1:])
except OSError as error:
    sys.exit(str(error))
