/** Which controller a disk hangs on. */

import { addChild, attribute, child, type Element } from "../text/xml.ts";
import { devicesOf } from "./read.ts";

/** How many disks libvirt puts on one controller when it goes by their names. */
const DISKS_PER_CONTROLLER: Record<string, number> = { scsi: 7, sata: 6, ide: 4 };
const BUS_OF_PREFIX: Record<string, string> = { sd: "scsi", vd: "virtio", hd: "ide", fd: "fdc" };

export const targetOf = (disk: Element): string => attribute(child(disk, "target"), "dev") ?? "";

export function busOf(disk: Element): string | undefined {
  return attribute(child(disk, "target"), "bus") ?? BUS_OF_PREFIX[targetOf(disk).slice(0, 2)];
}

/** `sda` is 0, and `sdaa` 26. */
export function numberOfTarget(target: string): number {
  const letters = /d([a-z]+)\d*$/.exec(target.slice(1))?.[1] ?? "a";
  return [...letters].reduce((number, letter) => number * 26 + letter.charCodeAt(0) - 96, 0) - 1;
}

/** Undefined for a disk that needs none. */
export function controllerOf(disk: Element): { type: string; index: number } | undefined {
  const type = busOf(disk) ?? "";
  if (!Object.hasOwn(DISKS_PER_CONTROLLER, type)) return undefined;
  const given = attribute(child(disk, "address"), "controller");
  return { type, index: Number(given ?? Math.floor(numberOfTarget(targetOf(disk)) / DISKS_PER_CONTROLLER[type]!)) };
}

/** The index that libvirt gives each controller: its own, or else the lowest that is free for its type. */
export function controllerIndexes(root: Element): Map<Element, number> {
  const controllers = devicesOf(root, "controller");
  const indexes = new Map(
    controllers.filter((one) => one.hasAttribute("index")).map((one) => [one, Number(attribute(one, "index"))]),
  );
  for (const controller of controllers.filter((one) => !indexes.has(one))) {
    const type = attribute(controller, "type");
    const taken = [...indexes].flatMap(([other, index]) => attribute(other, "type") === type ? index : []);
    let index = type === "pci" && !attribute(controller, "model")?.endsWith("-root") ? 1 : 0;
    while (taken.includes(index)) index++;
    indexes.set(controller, index);
  }
  return indexes;
}

/** For a disk beyond the SCSI controllers that the XML has, libvirt would add one that the guest has no driver for. */
export function addScsiControllers(root: Element): void {
  for (const needed of devicesOf(root, "disk").flatMap((disk) => controllerOf(disk) ?? [])) {
    if (needed.type !== "scsi") continue;
    for (let index = 0; index <= needed.index; index++) {
      const present = [...controllerIndexes(root)].filter(([one]) => attribute(one, "type") === "scsi");
      const [last] = present.at(-1) ?? [];
      const model = attribute(last, "model");
      if (!last || !model || present.some(([, other]) => other === index)) continue;
      const added = addChild(
        last.parentNode as Element,
        "controller",
        { type: "scsi", index: `${index}`, model },
        last,
      );
      const driver = child(last, "driver");
      if (driver) added.appendChild(driver.cloneNode(true));
    }
  }
}
