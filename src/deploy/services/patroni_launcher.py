#!/usr/bin/python3
# Written by pvc cluster bootstrap: the next run undoes edits here.
"""Runs Patroni, or patronictl if called by that name, logged in to ZooKeeper.

Debian 12's Patroni has no setting for that, and whoever can write its records can run commands as postgres.
"""

import glob
import os
import sys

import kazoo.client
import kazoo.security
import yaml

CONFIG = "/etc/patroni/config.yml"


def log_in_to_zookeeper(login):
    plain_init = kazoo.client.KazooClient.__init__

    def init(self, *args, **options):
        options.update(auth_data=[("digest", login)], default_acl=kazoo.security.CREATOR_ALL_ACL)
        plain_init(self, *args, **options)

    kazoo.client.KazooClient.__init__ = init


def look_for_divergence_again():
    """Patroni judges a stopped standby by pg_control, which leaves out a former leader's last checkpoint.

    Such a server would start, never be rewound, and never follow. So it is judged again once it runs.
    """
    from patroni.postgresql.rewind import Rewind

    plain_judge = Rewind.rewind_or_reinitialize_needed_and_possible
    was_stopped = False

    def judge(self, leader):
        nonlocal was_stopped
        is_stopped = not self._postgresql.is_running()
        if was_stopped and not is_stopped:
            self.trigger_check_diverged_lsn()
        was_stopped = is_stopped
        return plain_judge(self, leader)

    Rewind.rewind_or_reinitialize_needed_and_possible = judge


def postgres_version(data_directory):
    """The version that made the data, or else the newest that is installed."""
    try:
        with open(f"{data_directory}/PG_VERSION") as file:
            return int(file.read())
    except (FileNotFoundError, ValueError):
        return max(int(path.split("/")[4]) for path in glob.glob("/usr/lib/postgresql/*/bin/postgres"))


def main():
    with open(CONFIG) as file:
        config = yaml.safe_load(file)
    log_in_to_zookeeper(config["zookeeper"]["auth_data"]["digest"])
    if sys.argv[0].endswith("ctl"):
        from patroni.ctl import ctl

        return ctl(["--config-file", CONFIG, *sys.argv[1:]])
    from patroni.__main__ import main as run_patroni

    look_for_divergence_again()
    version = postgres_version(config["postgresql"]["data_dir"])
    os.environ["PATH"] = f"/usr/lib/postgresql/{version}/bin:{os.environ['PATH']}"
    sys.argv[1:] = [CONFIG]
    return run_patroni()


if __name__ == "__main__":
    sys.exit(main())
