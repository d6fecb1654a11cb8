/** Every host's libvirt, and the adapter through which a process talks to its own. */

import { withDeadline } from "../../../src/host/clock.ts";
import { type DomainControl, type Hypervisor, HypervisorError } from "../../../src/host/hypervisor/hypervisor.ts";
import { footprintOf, readDomain } from "../../../src/model/domain/read.ts";
import type { CephTwin } from "../ceph/ceph.ts";
import type { Process, World } from "../world.ts";
import { guestControl } from "./guests.ts";
import { Libvirt, type Qemu } from "./libvirt.ts";
import { Migration, type MigrationPhase } from "./migration.ts";
import { statsOf } from "./stats.ts";

const DEADLINE_MS = 10_000;
const CEPH_PATIENCE_MS = 30_000;

type Definition =
  & Pick<
    Qemu,
    "uuid" | "name" | "memoryMiB" | "volumes" | "disks" | "interfaceCount" | "writesOutsideCeph"
  >
  & { openedVolumes: readonly string[] };

/** Parsing is the slowest thing here, and the same few definitions come again and again. */
const definitions = new Map<string, Definition>();

function define(xml: string): Definition {
  if (definitions.has(xml)) return definitions.get(xml)!;
  let domain;
  try {
    domain = readDomain(xml);
  } catch (error) {
    throw new HypervisorError("refused", `XML error: ${(error as Error).message}`);
  }
  const { memoryMiB, exclusiveVolumes, tpmVolumes, writesOutsideCeph } = footprintOf(domain);
  const volumes = exclusiveVolumes.filter((volume) => !tpmVolumes?.includes(volume));
  const { name, uuid = crypto.randomUUID(), interfaces } = domain;
  const disks = domain.disks.flatMap(({ target }) => target ?? []);
  const openedVolumes = domain.disks.flatMap(({ kind, source }) => kind === "rbd" && source || [])
    .concat(/<nvram type=.network.>\s*<source [^>]*name=["']([^"']+)/.exec(xml)?.[1] ?? []);
  const definition = {
    uuid,
    name,
    memoryMiB,
    volumes,
    openedVolumes,
    disks,
    interfaceCount: interfaces.length,
    writesOutsideCeph,
  };
  definitions.set(xml, definition);
  return definition;
}

export class HypervisorTwins {
  readonly libvirts = new Map<string, Libvirt>();
  /** Names of guests. */
  readonly ignoresAcpi = new Set<string>();
  readonly unmigratable = new Set<string>();
  readonly runsAgent = new Set<string>();
  readonly frozen = new Set<string>();
  readonly resizes: { uuid: string; disk: string; sizeBytes: number }[] = [];
  delayMs: (what: "call" | "start" | "shutdown" | MigrationPhase) => number = () => 0;
  onPhase: (migration: Migration) => void = () => {};
  /** What libvirt has against XML that it is only asked about. */
  objectionTo: (xml: string) => string | undefined = () => undefined;
  /** Asked when the whole of a migrating guest is on its target. False fails the migration. */
  storesArrival: (copy: Qemu) => boolean = () => true;
  /** Told when a guest begins to run, with the spell that its memory came from. */
  readonly onRun: ((qemu: Qemu, earlierSpell: number) => void)[] = [];
  #boots = 0;
  #spells = 0;

  constructor(readonly world: World, readonly ceph?: CephTwin) {}

  /** Made when first asked for. */
  on(node: string): Libvirt {
    if (!this.libvirts.has(node)) this.libvirts.set(node, new Libvirt(this, this.world.host(node)));
    return this.libvirts.get(node)!;
  }

  /** Every QEMU, on any host. */
  qemus(): Qemu[] {
    return [...this.libvirts.values()].flatMap(({ domains }) => [...domains.values()]);
  }

  /** A QEMU watches every volume in its present XML, also one that it only reads. */
  openVolumes(qemu: Qemu): void {
    this.ceph?.guests.open(qemu, define(qemu.xml).openedVolumes);
  }

  run(qemu: Qemu): void {
    const earlierSpell = qemu.spell;
    qemu.spell = ++this.#spells;
    this.ceph?.guests.lock(qemu, { isBooting: false });
    for (const listener of this.onRun) listener(qemu, earlierSpell);
  }

  connect(process: Process): Hypervisor {
    const libvirt = this.on(process.host.name);
    const { domains } = libvirt;
    const ask = <T>(work: () => T): Promise<T> => this.#ask(process, libvirt, work);
    return {
      ...this.#control(process, libvirt),
      list: () => ask(() => [...domains.values()].map(({ uuid, name }) => ({ uuid, name }))),
      liveXml: (uuid) => ask(() => domains.get(uuid)?.xml ?? null),
      start: (xml) => this.#call(process, libvirt, () => this.#start(libvirt, xml)),
      hasPoweredOff: (name) => ask(() => libvirt.poweredOff.has(name)),
      platform: () => ask(() => libvirt.platform),
      shutdown: (uuid) => ask(() => this.#pressPowerButton(libvirt, domains.get(uuid))),
      migrate: (uuid, target) => this.#call(process, libvirt, () => this.#migrate(libvirt, uuid, target)),
      abortMigration: (uuid) =>
        ask(() => {
          const migration = domains.get(uuid)?.migration;
          if (migration?.source === libvirt) migration.abort();
        }),
      resizeDisk: (uuid, disk, sizeBytes) => ask(() => void this.resizes.push({ uuid, disk, sizeBytes })),
      stats: () => ask(() => [...domains.values()].filter(({ busy }) => !busy).map(statsOf)),
      peer: (node) => this.#control(process, this.on(node)),
      guests: (node) =>
        guestControl(node === null ? libvirt : this.on(node), (at, work) => this.#ask(process, at, work)),
      watch: (listener) => {
        const relay = (uuid: string | null): void =>
          void process.call(0, () => {}).then(() => libvirt.listeners.has(relay) && listener(uuid));
        libvirt.listeners.add(relay);
        return () => void libvirt.listeners.delete(relay);
      },
      close: () => Promise.resolve(),
    };
  }

  #control(process: Process, libvirt: Libvirt): DomainControl {
    const ask = <T>(uuid: string, work: (qemu: Qemu | undefined) => T): Promise<T> =>
      this.#ask(process, libvirt, () => work(libvirt.domains.get(uuid)));
    return {
      find: (uuid) => ask(uuid, (qemu) => qemu ? { uuid, name: qemu.name, state: qemu.state, busy: qemu.busy } : null),
      destroy: (uuid) => ask(uuid, (qemu) => qemu && libvirt.stop(qemu, `is destroyed by ${process.host.name}`)),
      resume: (uuid) =>
        ask(uuid, (qemu) => {
          if (!qemu) throw new HypervisorError("refused", `Domain not found: no domain with matching uuid '${uuid}'`);
          if (qemu.state === "running") return;
          if (qemu.busy) throw new HypervisorError("refused", "Timed out during operation: cannot acquire state lock");
          if (qemu.state !== "paused") throw new HypervisorError("refused", `domain is already ${qemu.state}`);
          libvirt.change(qemu, "running", false);
        }),
    };
  }

  #ask<T>(process: Process, libvirt: Libvirt, work: () => T): Promise<T> {
    const onTimeout = (): Error => new HypervisorError("unreachable", `libvirt on ${libvirt.host.name} did not answer`);
    return withDeadline(process.clock, DEADLINE_MS, this.#call(process, libvirt, work), onTimeout);
  }

  /** A request to a frozen host waits in its socket, and is carried out at the thaw, however late that is. */
  #call<T>(process: Process, libvirt: Libvirt, work: () => T | Promise<T>): Promise<T> {
    const { world } = this;
    const [here, there, { powerCuts }] = [process.host, libvirt.host, libvirt];
    const serve = (resolve: (value: T) => void, reject: (error: Error) => void): void => {
      if (!there.isPowered || libvirt.powerCuts !== powerCuts || !world.carries(here, there, "cluster")) return;
      if (!libvirt.daemon.isAlive) return reject(new HypervisorError("unreachable", "Connection refused"));
      libvirt.calls.add(reject);
      libvirt.daemon.deliver(() => {
        const answer = <V>(send: (value: V) => void) => (value: V): void => {
          if (libvirt.calls.delete(reject) && world.carries(there, here, "cluster")) send(value);
        };
        new Promise<T>((done) => done(work())).then(answer(resolve), answer(reject));
      });
    };
    const lagMs = libvirt.slownessMs && libvirt.slownessMs * world.random();
    return process.call(this.delayMs("call") + lagMs + 2 * world.latencyMs(here, there), () => new Promise<T>(serve));
  }

  #start(libvirt: Libvirt, xml: string): Promise<void> {
    const { host } = libvirt;
    const { ceph } = this;
    const fresh = { state: "paused", busy: true, spell: 0, isGone: false, brokenBy: undefined } as const;
    const qemu: Qemu = { ...define(xml), ...fresh, xml, host, boot: ++this.#boots };
    libvirt.add(qemu);
    return new Promise((resolve, reject) => {
      const fail = (message: string): void => {
        libvirt.end(qemu, "fails to start");
        reject(new HypervisorError("refused", message));
      };
      const open = (waitedMs: number): void => {
        if (qemu.isGone) return fail("operation failed: domain is no longer running");
        if (libvirt.refusesStart) return fail(libvirt.refusesStart);
        const { openedVolumes } = define(xml);
        if (ceph && openedVolumes.length > 0) {
          if (ceph.isBarred(host)) return fail("error reading header: Cannot send after transport endpoint shutdown");
          if (waitedMs >= CEPH_PATIENCE_MS) return fail("error connecting: Connection timed out");
          if (!ceph.answers(host, "osds")) return libvirt.after(1000, () => open(waitedMs + 1000));
          const absent = !ceph.allowsMissingVolumes && openedVolumes.find((path) => !ceph.storage.find(path));
          if (absent) return fail(`error reading header from ${absent}: No such file or directory`);
          this.openVolumes(qemu);
          ceph.guests.lock(qemu, { isBooting: true });
        }
        libvirt.change(qemu, "running", false);
        resolve();
      };
      libvirt.after(this.delayMs("start"), () => open(0));
    });
  }

  #pressPowerButton(libvirt: Libvirt, qemu: Qemu | undefined): void {
    if (qemu?.state !== "running" || this.ignoresAcpi.has(qemu.name)) return;
    // The guest goes on with it whatever becomes of libvirtd.
    const guest = libvirt.host.spawn("guest");
    void guest.call(this.delayMs("shutdown"), () => {}).then(() => {
      libvirt.host.processes.delete(guest);
      if (qemu.state === "running") libvirt.powerOff(qemu.uuid);
    });
  }

  #migrate(libvirt: Libvirt, uuid: string, target: string): Promise<void> {
    const qemu = libvirt.domains.get(uuid);
    if (qemu?.state !== "running" || qemu.busy) {
      throw new HypervisorError("refused", "domain is not running, or is busy");
    }
    if (this.unmigratable.has(qemu.name) || qemu.writesOutsideCeph) {
      throw new HypervisorError("unmigratable", "Unsafe migration: Migration without shared storage is unsafe");
    }
    return new Migration(qemu, libvirt, this.on(target)).run();
  }
}
