/** Finds the common mistakes for which libvirt refuses a domain's XML, and their lines. libvirt names no line. */

import { Refusal } from "../refusal.ts";
import { attribute, child, childElements, type Element, textOf } from "../text/xml.ts";
import { busOf, numberOfTarget, targetOf } from "./controllers.ts";
import { isQ35 } from "./machine.ts";
import { devicesOf, parseDomain } from "./read.ts";

export interface Mistake {
  line: number | undefined;
  problem: string;
}

const BUSES = ["scsi", "virtio", "sata", "ide", "usb", "fdc", "sd"];

const at = (element: Element | undefined, problem: string): Mistake => ({ line: element?.lineNumber, problem });

function* diskMistakes(root: Element): Generator<Mistake> {
  const targets = new Set<string>();
  for (const disk of devicesOf(root, "disk")) {
    const [element, target, bus] = [child(disk, "target") ?? disk, targetOf(disk), busOf(disk) ?? "virtio"];
    if (!/^(fd|hd|vd|sd|xvd|ubd)[a-z]+\d*$/.test(target)) {
      yield at(element, `a disk has the target "${target}". Give one such as sda or vdb`);
    }
    if (targets.has(target)) yield at(element, `two disks have the target ${target}. Give each its own`);
    targets.add(target);
    if (!BUSES.includes(bus)) yield at(element, `there is no bus "${bus}". Give one of ${BUSES.join(", ")}`);
    if (bus === "ide" && isQ35(root)) yield at(element, `${target} is on IDE, which a q35 machine lacks. Use sata`);
    if (bus === "ide" && !child(disk, "address") && numberOfTarget(target) > 3) {
      yield at(element, `IDE has room for hda to hdd, and not for ${target}. Use another bus`);
    }
    if (bus === "virtio" && attribute(disk, "device") === "cdrom") {
      yield at(element, `the CD drive ${target} cannot be on virtio. Use sata or scsi`);
    }
  }
}

function* bootMistakes(root: Element): Generator<Mistake> {
  const boots = devicesOf(root).flatMap((device) => childElements(device, "boot"));
  const orders = boots.map((boot) => attribute(boot, "order"));
  const repeated = boots.find((_, index) => orders.indexOf(orders[index]) !== index);
  if (repeated) yield at(repeated, `two devices have the boot order ${attribute(repeated, "order")}. Change one`);
  if (boots[0] && child(root, "os", "boot")) {
    yield at(boots[0], "a device has a boot order, and <os> has <boot> too. Keep one of the two kinds");
  }
  const loader = child(root, "os", "loader");
  if (attribute(loader, "secure") === "yes" && !isQ35(root)) yield at(loader, "Secure Boot needs a q35 machine");
}

function* cpuMistakes(root: Element): Generator<Mistake> {
  const topology = child(root, "cpu", "topology");
  const most = Number(textOf(child(root, "vcpu")) ?? 1);
  const count = ["sockets", "dies", "clusters", "cores", "threads"]
    .reduce((product, level) => product * Number(attribute(topology, level) ?? 1), 1);
  if (topology && count !== most) yield at(topology, `the topology has ${count} CPUs, and <vcpu> ${most}. Change one`);
}

export function firstMistake(xml: string): Mistake | undefined {
  const root = parseDomain(xml);
  return [...diskMistakes(root), ...bootMistakes(root), ...cpuMistakes(root)][0];
}

/** A complaint of libvirt's, at the one line that has a value which it quotes. */
export function locatedMistake(xml: string, problem: string): Mistake {
  const lines = xml.split(/\r\n?|\n/);
  const found = [...problem.matchAll(/'([^']+)'/g)].map(([, value]) =>
    lines.flatMap((line, index) =>
      [`'${value}'`, `"${value}"`, `>${value}<`].some((form) => line.includes(form)) ? index + 1 : []
    )
  );
  return { line: found.findLast((numbers) => numbers.length === 1)?.[0], problem };
}

export function xmlRefusal({ line, problem }: Mistake): Refusal {
  const where = line === undefined ? "" : ` at line ${line}`;
  return new Refusal("invalid", `libvirt would refuse the domain XML${where}: ${problem.replace(/\.$/, "")}.`);
}
