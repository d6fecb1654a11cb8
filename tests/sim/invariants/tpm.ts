/**
 * Guests with a TPM count in it. None may boot with less than it was told had been written, and no volume of a TPM may
 * be mounted twice. This looks at mounts and volumes, and at no record.
 */

import type { Qemu } from "../../twins/hypervisor/libvirt.ts";
import type { Simulation } from "../simulation.ts";

const WRITE_EVERY_MS = 900;

/** Returns the check to run after a step. */
export function watchTpms(simulation: Simulation): () => void {
  const { cluster, cluster: { ceph, hypervisors }, clock } = simulation;
  const hostOf = (qemu: Qemu) => cluster.node(qemu.host.name).firmware;
  /** By the guest's boot, since that goes along with its memory. */
  const inMemory = new Map<number, number>();
  const written = new Map<string, number>();

  function count(qemu: Qemu): void {
    if (qemu.isGone || qemu.state !== "running") return;
    const next = inMemory.get(qemu.boot)! + 1;
    if (!hostOf(qemu).writeTpm(qemu.uuid, next)) return;
    inMemory.set(qemu.boot, next);
    written.set(qemu.uuid, next);
  }

  function keepCounting(qemu: Qemu, spell: number): void {
    if (qemu.isGone || qemu.spell !== spell) return;
    count(qemu);
    clock.after(WRITE_EVERY_MS, () => keepCounting(qemu, spell));
  }

  hypervisors.onRun.push((qemu, earlierSpell) => {
    if (!qemu.xml.includes("<tpm")) return;
    const where = `${qemu.name} on ${qemu.host.name}`;
    if (!hostOf(qemu).mounts.has(qemu.uuid)) simulation.violate("nothing lost", `${where} runs with no TPM in Ceph`);
    if (earlierSpell === 0) {
      const [found, due] = [hostOf(qemu).readTpm(qemu.uuid), written.get(qemu.uuid) ?? 0];
      if (found < due) simulation.violate("nothing lost", `${where} boots with a TPM at ${found}, and not at ${due}`);
      inMemory.set(qemu.boot, found);
    }
    keepCounting(qemu, qemu.spell);
  });
  // swtpm stores what a migration brings it before the guest goes on.
  hypervisors.storesArrival = (qemu) =>
    !inMemory.has(qemu.boot) || hostOf(qemu).writeTpm(qemu.uuid, inMemory.get(qemu.boot)!);

  return () => {
    const mounts = cluster.names.flatMap((name) => [...cluster.node(name).firmware.mounts.values()])
      .filter((mount) => !mount.brokenBy && !ceph.isBarred(mount.host));
    for (const [volume, same] of Map.groupBy(mounts, ({ volumes }) => volumes[0])) {
      const hosts = same.map(({ host }) => host.name).join(" and ");
      if (same.length > 1) simulation.violate("one writer", `${volume} is mounted on ${hosts}`);
    }
  };
}
