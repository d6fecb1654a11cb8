/** A whole cluster in one process: the real node daemons and workers, on the twins of everything around them. */

import type { Cluster } from "../../src/cluster/cluster.ts";
import { readyNode } from "../../src/cluster/node/ready.ts";
import { whyNodeIsDown } from "../../src/cluster/node/find.ts";
import type { TaskKind } from "../../src/cluster/task/task_kind.ts";
import { TASK_KINDS } from "../../src/cluster/task/task_kinds.ts";
import { untilTaskSucceeds } from "../../src/cluster/task/tasks.ts";
import { localFiles } from "../../src/host/files/local_files.ts";
import { localDisks } from "../../src/host/osd/local_disks.ts";
import { remoteClient } from "../../src/host/remote_api.ts";
import { runInSandbox } from "../../src/host/script/sandbox.ts";
import { linuxSriov } from "../../src/host/sriov/linux_sriov.ts";
import type { SriovCards } from "../../src/host/sriov/sriov.ts";
import type { Check } from "../../src/host/checks/check.ts";
import type { Config } from "../../src/model/config/config.ts";
import type { Platform } from "../../src/model/records/node.ts";
import { startNodeDaemon } from "../../src/roles/node/daemon.ts";
import type { Service } from "../../src/roles/service.ts";
import { startWorker } from "../../src/roles/worker/worker.ts";
import { type Collection, decodeRecord, foldersOf, keyOf, pathOf } from "../../src/store/collection.ts";
import { API_LAYOUT, DAEMON_LAYOUT, type Layout } from "../../src/store/collections.ts";
import { Store } from "../../src/store/store.ts";
import { BmcTwins } from "./bmc.ts";
import { CatalogueTwin } from "./catalogue.ts";
import { CephTwin } from "./ceph/ceph.ts";
import { twinConfig } from "./config.ts";
import { ConsoleFilesTwin } from "./console_files.ts";
import { FirmwareTwin } from "./firmware.ts";
import { GuestNetworkingTwin, tryAclRulesTwin } from "./guest_networking.ts";
import { HypervisorTwins } from "./hypervisor/hypervisor.ts";
import { logTwin } from "./log.ts";
import { MachineTwin } from "./machine.ts";
import { SystemNetworksTwin } from "./system_networks.ts";
import { WatchdogTwin } from "./watchdog.ts";
import type { Host, Process, World } from "./world.ts";
import { ZonesTwin } from "./zones.ts";
import { ZooKeeperTwin } from "./zookeeper/zookeeper.ts";

export interface TwinClusterOptions {
  /** They are named hv1, hv2 and so on, and the first are the coordinators. */
  nodes?: number;
  coordinators?: number;
  /** In place of `hv`, for a second cluster in one world. */
  prefix?: string;
  memoryMiB?: number;
  /** Changes the config, which starts as bootstrap would write it. */
  configure?: (config: Config) => void;
  taskKinds?: readonly TaskKind[];
  /** A node's QEMU and CPU. Left out, all are alike. */
  platform?: (node: string) => Platform;
  /** A node's SR-IOV cards. Left out, it has none. */
  sriov?: (node: string) => SriovCards | undefined;
  /** What a process has in place of this machine's files, disks and network. */
  adapters?: (process: Process) => Partial<Pick<Cluster, "files" | "disks" | "reachCluster" | "runInSandbox">>;
  /** From power to daemons. */
  bootMs?: () => number;
  /** A process's store. Left out, it has one of its own, on the twin of ZooKeeper. */
  store?: (process: Process) => Store;
}

export type Role = "node" | "worker" | "api";

export interface Running extends Service {
  process: Process;
  cluster: Cluster;
}

export interface TwinNode {
  host: Host;
  networks: SystemNetworksTwin;
  guestNetworking: GuestNetworkingTwin;
  machine: MachineTwin;
  firmware: FirmwareTwin;
  watchdog: WatchdogTwin;
  consoleFiles: ConsoleFilesTwin;
  /** What its host has to check, and the lines in its journal. */
  checks: Check[];
  journal: string[];
  roles: Partial<Record<Role, Running>>;
}

export class TwinCluster {
  readonly names: readonly string[];
  readonly coordinators: readonly string[];
  readonly config: Config;
  readonly zooKeeper: ZooKeeperTwin;
  readonly catalogue = new CatalogueTwin();
  readonly zones = new ZonesTwin();
  readonly ceph: CephTwin;
  readonly hypervisors: HypervisorTwins;
  readonly bmcs: BmcTwins;
  readonly #nodes = new Map<string, TwinNode>();
  readonly #options: TwinClusterOptions;
  readonly #decoded = new WeakMap<object, { data: string; value: unknown }>();

  constructor(readonly world: World, options: TwinClusterOptions = {}) {
    const { nodes = 3, coordinators = Math.min(nodes, 3), memoryMiB = 65_536, bootMs = () => 0 } = options;
    this.#options = options;
    this.names = Array.from({ length: nodes }, (_, index) => `${options.prefix ?? "hv"}${index + 1}`);
    this.coordinators = this.names.slice(0, coordinators);
    this.config = twinConfig(this.names, this.coordinators);
    options.configure?.(this.config);
    const sessionTimeoutMs = this.config.database.zookeeper.session_timeout * 1000;
    this.zooKeeper = new ZooKeeperTwin(world, { servers: this.coordinators, sessionTimeoutMs });
    this.ceph = new CephTwin(world, this.coordinators);
    this.hypervisors = new HypervisorTwins(world, this.ceph);
    this.bmcs = new BmcTwins(world);
    for (const [index, name] of this.names.entries()) {
      const libvirt = this.hypervisors.on(name);
      const { host } = libvirt;
      libvirt.platform = options.platform?.(name) ?? libvirt.platform;
      this.ceph.clients.addresses.set(host, `10.0.2.${index + 1}`);
      this.#nodes.set(name, {
        host,
        networks: new SystemNetworksTwin(host),
        guestNetworking: new GuestNetworkingTwin(host),
        machine: new MachineTwin({ memoryMiB }),
        firmware: new FirmwareTwin(host, this.ceph),
        watchdog: new WatchdogTwin(host),
        consoleFiles: new ConsoleFilesTwin(),
        checks: [],
        journal: [],
        roles: {},
      });
      host.onPowerOn.push(() => host.spawn("boot").clock.after(bootMs(), () => this.#startRoles(name)));
    }
  }

  node(name: string): TwinNode {
    const node = this.#nodes.get(name);
    if (!node) throw new Error(`The twin cluster has no node ${name}`);
    return node;
  }

  /** Starts every daemon and makes every node ready. Resolves to what the first API works with. */
  async up(): Promise<Cluster> {
    for (const name of this.names) this.#startRoles(name);
    const api = this.api(this.names[0]!);
    const isUp = (): true | undefined => this.names.every((name) => !whyNodeIsDown(api.store, name)) || undefined;
    if (!await api.store.waitFor(isUp, { timeoutMs: 60_000 })) throw new Error("The twin cluster did not come up");
    await Promise.all(this.names.map(async (name) => {
      const task = await readyNode(api, name, { requestedBy: "bootstrap" });
      if (task) await untilTaskSucceeds(api, task.id, { timeoutMs: 60_000 });
    }));
    return api;
  }

  /** Stops every process cleanly. On the real clock, that leaves no timer of theirs behind. */
  async down(): Promise<void> {
    const running = [...this.#nodes.values()].flatMap(({ roles }) => Object.values(roles));
    await Promise.all(running.filter(({ process }) => process.isAlive).map((role) => role.stop()));
  }

  api(name: string): Cluster {
    return this.start(name, "api").cluster;
  }

  /** Starts a role, unless it runs. */
  start(name: string, role: Role): Running {
    const { host, roles, networks, machine, watchdog, consoleFiles } = this.node(name);
    if (roles[role]?.process.isAlive) return roles[role];
    const process = host.spawn(role);
    const cluster = this.#open(process, role === "api" ? API_LAYOUT : DAEMON_LAYOUT);
    const world = { ...cluster, hypervisor: this.hypervisors.connect(process) };
    const startService = (): Service | Promise<Service> | undefined => {
      if (role === "api") return undefined;
      if (role === "worker") return startWorker(world, this.#options.taskKinds ?? TASK_KINDS);
      const connectBmc = this.bmcs.connector(process);
      return startNodeDaemon({
        ...world,
        zones: this.zones,
        networks: networks.connect(process),
        guestNetworking: this.node(name).guestNetworking.connect(process),
        machine,
        tpmMounts: this.node(name).firmware.connectMounts(process),
        sriov: this.#options.sriov?.(name) ?? linuxSriov([]),
        watchdog,
        consoleFiles,
        connectBmc,
        hostChecks: () => Promise.resolve(this.node(name).checks),
        journal: () => Promise.resolve(this.node(name).journal),
      });
    };
    const service = process.call(0, () => {}).then(startService);
    const stop = async (): Promise<void> => {
      await (await service)?.stop();
      await cluster.store.close();
      process.kill();
    };
    return roles[role] = { process, cluster, stop };
  }

  /** A record as ZooKeeper's leader has it, whatever any cache believes. */
  stored<T>(collection: Collection<T>, key: string): T | undefined {
    const node = this.zooKeeper.tree.nodes.get(pathOf(collection, key));
    if (!node) return undefined;
    if (this.#decoded.get(node)?.data !== node.data) {
      this.#decoded.set(node, { data: node.data, value: decodeRecord(collection, key, node.data) });
    }
    return this.#decoded.get(node)!.value as T;
  }

  allStored<T>(collection: Collection<T>): T[] {
    const leaves = foldersOf(collection).flatMap((path) => [...this.zooKeeper.tree.nodes.get(path)?.children ?? []]);
    return leaves.map((leaf) => this.stored(collection, keyOf(leaf))!);
  }

  #serverReport(server: string, word: string): string {
    if (!this.node(server).host.isUp) throw new Error("no answer");
    return word === "srvr"
      ? "Mode: follower\n"
      : "zk_version\t3.8.0-1\nzk_server_state\tfollower\nzk_avg_latency\t0.5\n";
  }

  #startRoles(name: string): void {
    this.start(name, "node");
    this.start(name, "worker");
  }

  #open(process: Process, layout: Layout): Cluster {
    const { world, config } = this;
    const { clock } = process;
    const who = `${process.host.name}/${process.name}`;
    const log = logTwin((level, message) => level !== "debug" && world.note(who, message));
    return {
      node: process.host.name,
      config,
      clock,
      log,
      store: this.#options.store?.(process) ??
        new Store({ connect: this.zooKeeper.connector(process), clock, log, layout }),
      catalogue: this.catalogue,
      tryAclRules: tryAclRulesTwin,
      askZooKeeper: (server, word) => process.call(0, () => this.#serverReport(server, word)),
      ceph: this.ceph.connect(process),
      isoImage: (label, files) =>
        Promise.resolve(new TextEncoder().encode(JSON.stringify({ label, files }).padEnd(2 ** 17))),
      files: localFiles,
      firmwareFiles: this.node(process.host.name).firmware.connectFiles(),
      tryDomainXml: (_, xml) => Promise.resolve(this.hypervisors.objectionTo(xml)),
      disks: localDisks,
      reachCluster: remoteClient,
      runInSandbox: (run) => runInSandbox(config, run),
      ...this.#options.adapters?.(process),
      random: (byteCount) => Uint8Array.from({ length: byteCount }, () => world.random() * 256),
    };
  }
}
