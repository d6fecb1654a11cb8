/**
 * No disk has two writers, unless they are two VMs that both mark it shareable. This looks at QEMU processes, their XML,
 * power and the blocklist, and at no record.
 */

import type { Qemu } from "../../twins/hypervisor/libvirt.ts";
import type { Simulation } from "../simulation.ts";
import { writtenDisks } from "../written_disks.ts";

interface Writer {
  qemu: Qemu;
  source: string;
  isShareable: boolean;
}

const mayShare = (a: Writer, b: Writer): boolean => a.isShareable && b.isShareable && a.qemu.uuid !== b.qemu.uuid;

/** Returns the check to run after a step. */
export function watchWriters(simulation: Simulation): () => void {
  const { ceph, hypervisors } = simulation.cluster;
  // A QEMU on a frozen host counts: it writes the moment that the host thaws.
  const writesOf = (qemu: Qemu): Writer[] =>
    qemu.state !== "running" ? [] : writtenDisks(qemu.xml)
      .filter(({ isInCeph }) => !isInCeph || !ceph.isBarred(qemu.host))
      .map(({ source, isShareable }) => ({ qemu, source, isShareable }));

  // Two writers in turn do the same harm, if the first goes on from memory that is older than the disk.
  const spells = new Map<string, (Writer & { spell: number })[]>();
  hypervisors.onRun.push((qemu, earlierSpell) => {
    for (const writer of writesOf(qemu)) {
      const earlier = spells.getOrInsert(writer.source, []);
      if (earlierSpell > 0 && earlier.some((other) => other.spell > earlierSpell && !mayShare(other, writer))) {
        const problem = `${qemu.name} resumes on ${qemu.host.name} after another copy wrote to ${writer.source}`;
        simulation.violate("one writer", problem);
      }
      earlier.push({ ...writer, spell: qemu.spell });
    }
  });

  return () => {
    const writers = new Map<string, Writer[]>();
    for (const writer of hypervisors.qemus().flatMap(writesOf)) {
      const others = writers.getOrInsert(writer.source, []);
      const other = others.find((other) => !mayShare(other, writer));
      const both = other && [other, writer].map(({ qemu }) => `${qemu.name} on ${qemu.host.name}`).join(" and ");
      if (both) simulation.violate("one writer", `${both} both write to ${writer.source}`);
      others.push(writer);
    }
  };
}
