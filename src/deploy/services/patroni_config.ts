/** The files of Patroni, which runs PostgreSQL on each coordinator. docs/database.md gives the reason for each time. */

import { stringify } from "yaml";
import { PATRONI_PORT } from "../../host/postgres/probe.ts";
import { databasePassword } from "./database_logins.ts";
import { ALWAYS_RESTART, dropIn, GENERATED, type HostFile } from "../ssh/host_files.ts";
import { coordinatorsOf, type Member, type Setup } from "../plan/member.ts";
import launcher from "./patroni_launcher.py" with { type: "text" };
import { pvcConfig } from "./pvc_config.ts";

export const PATRONI = "patroni.service";
const PATRONI_LAUNCHER_PATH = "/usr/sbin/pvc-patroni";
export const PATRONI_API_USER = "patroni";

/** With the leader's own, that many copies are a majority, so any loss that ZooKeeper survives leaves one. */
export function synchronousStandbyCount(setup: Setup): number {
  return Math.floor(coordinatorsOf(setup).length / 2);
}

/** What Patroni keeps in ZooKeeper, for all its members. */
export function sharedSettings(setup: Setup): object {
  const standbys = synchronousStandbyCount(setup);
  return {
    ttl: 20,
    loop_wait: 5,
    retry_timeout: 7,
    // A leader that reaches every standby goes on while ZooKeeper is down.
    failsafe_mode: true,
    synchronous_mode: standbys > 0,
    // With no standby, writes wait instead of resting on one disk.
    synchronous_mode_strict: standbys > 0,
    synchronous_node_count: Math.max(1, standbys),
    postgresql: { use_pg_rewind: true, use_slots: true },
  };
}

function patroniConfig(setup: Setup, member: Member): object {
  const { zookeeper, postgres } = pvcConfig(setup, member).config.database;
  const { secrets, file } = setup;
  const address = member.addresses.cluster;
  const login = (use: "replication" | "rewind") => ({
    username: `pvc${use}`,
    password: databasePassword(secrets, use),
  });
  return {
    namespace: "/patroni",
    scope: "pvc",
    name: member.name,
    // Its line for each quiet pass is left out; changes of role are still logged, by PostgreSQL.
    log: {
      level: "INFO",
      loggers: { "patroni.__main__": "WARNING", kazoo: "WARNING" },
      format: "%(levelname)s: %(message)s",
    },
    restapi: {
      listen: `${address}:${PATRONI_PORT}`,
      connect_address: `${address}:${PATRONI_PORT}`,
      authentication: { username: PATRONI_API_USER, password: databasePassword(secrets, "patroni-api") },
    },
    zookeeper: {
      hosts: coordinatorsOf(setup).map(({ addresses }) => `${addresses.cluster}:${zookeeper.port}`).sort(),
      auth_data: { digest: `patroni:${databasePassword(secrets, "patroni-zookeeper")}` },
    },
    // The watchdog is the node daemon's.
    watchdog: { mode: "off" },
    bootstrap: {
      dcs: sharedSettings(setup),
      initdb: [{ encoding: "UTF8" }, { locale: "C" }, { "wal-segsize": "4" }, "data-checksums"],
    },
    postgresql: {
      listen: `${address}:${postgres.port}`,
      connect_address: `${address}:${postgres.port}`,
      data_dir: "/var/lib/postgresql/pvc",
      pgpass: "/var/lib/postgresql/pvc.pgpass",
      use_unix_socket: true,
      authentication: {
        superuser: { username: "postgres" },
        replication: login("replication"),
        rewind: login("rewind"),
      },
      basebackup: [{ checkpoint: "fast" }],
      // What only a former leader has was never acknowledged.
      remove_data_directory_on_rewind_failure: true,
      pg_hba: [
        "local all postgres peer",
        `host replication,all all ${file.networks.cluster.network} scram-sha-256`,
      ],
      parameters: {
        unix_socket_directories: "/var/run/postgresql",
        shared_buffers: "32MB",
        // A standby that stays away must not fill the leader's disk.
        max_slot_wal_keep_size: "1GB",
        min_wal_size: "16MB",
        max_wal_size: "256MB",
        autovacuum_naptime: "10min",
        wal_sender_timeout: "15s",
        wal_receiver_timeout: "15s",
        wal_retrieve_retry_interval: "1s",
        max_logical_replication_workers: 0,
        jit: "off",
        log_checkpoints: "off",
        // Statements hold user data and passwords.
        log_min_error_statement: "panic",
        log_line_prefix: "",
      },
    },
  };
}

export function patroniFiles(setup: Setup, member: Member): HostFile[] {
  if (!member.isCoordinator) return [];
  const content = `${GENERATED}\n${stringify(patroniConfig(setup, member), { schema: "yaml-1.1" })}`;
  const unit = [
    ...ALWAYS_RESTART,
    "RestartSec=1",
    "ExecStart=",
    `ExecStart=${PATRONI_LAUNCHER_PATH}`,
    // A server that outlived its Patroni could go on leading beside the next leader.
    "KillMode=mixed",
    "Environment=MALLOC_ARENA_MAX=1",
    "SyslogIdentifier=patroni",
    "CPUWeight=1000",
    "[Unit]",
    "After=zookeeper.service",
  ];
  const restarts = [PATRONI];
  return [
    { path: "/etc/patroni/config.yml", content, mode: "640", owner: "root:postgres", keepOriginal: true, restarts },
    { path: PATRONI_LAUNCHER_PATH, content: launcher, mode: "755", restarts },
    { path: `${PATRONI_LAUNCHER_PATH}ctl`, content: launcher, mode: "755" },
    dropIn(PATRONI, unit, restarts),
  ];
}
