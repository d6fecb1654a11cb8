/**
 * What a domain's XML gives its guest of the host. libvirt has hundreds of ways, and gains more, so this lists what is
 * known to give nothing. Every other element counts.
 */

import type { Config } from "../config/config.ts";
import { vniOfBridge } from "../network/names.ts";
import { attribute, child, childElements, type Element, textOf } from "../text/xml.ts";
import { LOADERS } from "./firmware.ts";
import { parseDomain } from "./read.ts";

interface Setting {
  config: Config;
  vmName: string | undefined;
}

type Test = (element: Element, setting: Setting) => boolean;
type Tests = Record<string, Test>;

/** They hold the elements that are judged one by one. */
const SECTIONS = ["os", "devices"];
const PATH_ATTRIBUTES = ["path", "file", "dir", "socket", "rendernode"];
/** They only say where the guest finds a device. */
const PLACES = ["address", "alias", "boot"];

const attributesOf = (element: Element): [name: string, value: string][] =>
  Array.from(element.attributes, ({ name, value }) => [name, value]);

const always: Test = () => true;

const pathless: Test = (element, setting) =>
  !attributesOf(element).some(([name, value]) => PATH_ATTRIBUTES.includes(name) || value.startsWith("/")) &&
  childElements(element).every((inner) => pathless(inner, setting));

const empty: Test = (element, setting) =>
  pathless(element, setting) && childElements(element).length === 0 && !textOf(element);

const all = (...tests: Test[]): Test => (element, setting) => tests.every((test) => test(element, setting));
const either = (...tests: Test[]): Test => (element, setting) => tests.some((test) => test(element, setting));
const has = (name: string, ...values: (string | undefined)[]): Test => (element) =>
  values.includes(attribute(element, name));
const each = (names: string, test: Test): Tests => Object.fromEntries(names.split(" ").map((name) => [name, test]));

function passes(tests: Tests, name: string, element: Element, setting: Setting): boolean {
  return Object.hasOwn(tests, name) && !!tests[name]?.(element, setting);
}

/** It has no children but those that are `named`, which hold no path, and those that pass their test in `judged`. */
function only(named: string, judged: Tests = {}): Test {
  const tests = { ...each([...PLACES, named].join(" "), pathless), ...judged };
  return (element, setting) => childElements(element).every((inner) => passes(tests, inner.nodeName, inner, setting));
}

const DISK_PARTS = "auth target readonly shareable serial wwn vendor product iotune geometry blockio";

/** Any other format than raw can name a file of the host inside the volume. */
const cephDisk = all(
  has("type", "network"),
  only(DISK_PARTS, {
    driver: all(pathless, has("type", "raw", undefined)),
    source: all(has("protocol", "rbd"), pathless, only("host auth snapshot")),
    backingStore: empty,
  }),
);
const emptyDrive = all(has("device", "cdrom", "floppy"), only(`${DISK_PARTS} driver`));

const INTERFACE_PARTS = "mac model target mtu link driver bandwidth rom filterref";

const onGuestNetwork: Test = (source) => vniOfBridge(attribute(source, "bridge")) !== undefined;

const ownLog: Test = (log, { config, vmName }) =>
  attribute(log, "file") === `${config.path.console_log_directory}/${vmName}.log`;

/** libvirt picks a pseudo-terminal itself, whatever the XML says, and so too a socket that has no path. */
const characterDevice = either(
  all(has("type", "pty", "null", "vc", "spicevmc"), only("target", { source: always, log: ownLog })),
  all(has("type", "unix"), only("target", { source: all(pathless, has("mode", "bind")) })),
);

const LOOPBACK = ["127.0.0.1", "::1", "localhost", undefined];

const localDisplay = all(
  has("type", "vnc", "spice"),
  has("listen", ...LOOPBACK),
  has("socket", undefined),
  only("image streaming mouse", { listen: all(has("type", "address", "none"), has("address", ...LOOPBACK)) }),
);

const randomSource: Test = (backend) =>
  ["random", "builtin"].includes(attribute(backend, "model") ?? "") &&
  ["", "/dev/random", "/dev/urandom"].includes(textOf(backend) ?? "");

const HARMLESS: Tests = {
  ...each("name uuid genid title description metadata", always),
  ...each("memory currentMemory maxMemory vcpu vcpus iothreads cpu cputune numatune memtune features", pathless),
  ...each("clock pm on_poweroff on_reboot on_crash on_lockfailure", pathless),
  "sysinfo": all(has("type", "smbios"), pathless),
  ...each("os/type os/boot os/bootmenu os/bios os/firmware os/cmdline", pathless),
  "os/smbios": has("mode", "sysinfo", "emulate"),
  "os/loader": either(empty, (loader) => Object.values<string>(LOADERS).includes(textOf(loader) ?? "")),
  "os/nvram": empty,
  "devices/emulator": (emulator, { config }) => textOf(emulator) === config.hypervisor.emulator,
  "devices/disk": either(cephDisk, emptyDrive),
  "devices/interface": all(has("type", "bridge"), only(INTERFACE_PARTS, { source: onGuestNetwork })),
  ...each("devices/serial devices/console devices/parallel devices/channel devices/redirdev", characterDevice),
  ...each("devices/controller devices/video devices/sound devices/memballoon devices/watchdog", pathless),
  ...each("devices/panic devices/hub devices/iommu", pathless),
  "devices/input": all(has("type", "mouse", "tablet", "keyboard"), pathless),
  "devices/audio": has("type", "none", "spice"),
  "devices/graphics": localDisplay,
  "devices/rng": only("rate driver", { backend: randomSource }),
  "devices/tpm": only("", { backend: all(has("type", "emulator"), only("active_pcr_banks")) }),
};

const socketOfLibvirt: Test = (source) =>
  attribute(source, "mode") === "bind" && !!attribute(source, "path")?.startsWith("/var/lib/libvirt/qemu/");

/** An admin has chosen these for the original, and through none of them can a copy change the host or its data. */
const HARMLESS_IN_A_COPY: Tests = {
  ...each("os/kernel os/initrd os/dtb os/loader os/smbios devices/emulator devices/graphics", always),
  ...each("memoryBacking blkiotune resource", always),
  "seclabel": has("type", "dynamic"),
  "devices/disk": all(has("type", "file"), has("device", "cdrom")),
  "devices/interface": all(has("type", "bridge", "network"), only(`${INTERFACE_PARTS} source`)),
  "devices/channel": all(has("type", "unix"), only("target", { source: socketOfLibvirt })),
};

interface Part {
  /** Such as `devices/disk`. */
  place: string;
  element: Element;
}

function partsOutside(lists: Tests[], config: Config, xml: string): Part[] {
  const root = parseDomain(xml);
  const setting = { config, vmName: textOf(child(root, "name")) };
  return childElements(root).flatMap((element): Part[] =>
    SECTIONS.includes(element.nodeName)
      ? childElements(element).map((inner) => ({ place: `${element.nodeName}/${inner.nodeName}`, element: inner }))
      : [{ place: element.nodeName, element }]
  ).filter(({ place, element }) => !lists.some((tests) => passes(tests, place, element, setting)));
}

/** The same for two elements that differ only in layout, comments and the order of their attributes and children. */
function contentOf(element: Element, leftOut: readonly string[] = []): string {
  const children = childElements(element);
  const contents = children.filter(({ nodeName }) => !leftOut.includes(nodeName))
    // The order among children of one name counts, as with QEMU's arguments.
    .toSorted((a, b) => a.nodeName.localeCompare(b.nodeName)).map((inner) => contentOf(inner));
  const attributes = attributesOf(element).filter(([name]) => !name.startsWith("xmlns")).sort();
  const own = [element.namespaceURI, element.localName, attributes, children.length > 0 ? "" : textOf(element)];
  return `${JSON.stringify(own)}(${contents.join()})`;
}

const keyOf = ({ place, element }: Part): string => `${place} ${contentOf(element, [...PLACES, "mac"])}`;

const SHOWN_ATTRIBUTES = [...PATH_ATTRIBUTES, "dev", "bridge", "listen"];

/** The paths, devices and addresses that it names. No other text is quoted, since it may be a password. */
function thingsIn(element: Element): string[] {
  if (element.nodeName === "target") return [];
  const children = childElements(element);
  const text = children.length === 0 ? textOf(element) : undefined;
  return [
    ...attributesOf(element).flatMap(([name, value]) => SHOWN_ATTRIBUTES.includes(name) ? [value] : []),
    ...text?.startsWith("/") ? [text] : [],
    ...children.flatMap(thingsIn),
  ];
}

function describe({ element }: Part): string {
  const [type, things] = [attribute(element, "type"), thingsIn(element).join(", ")];
  return `<${element.nodeName}${type ? ` type='${type}'` : ""}>${things && ` (${things})`}`;
}

/** Names each element by which `xml` may reach more of the host than `present` does. */
export function addedHostAccess(config: Config, present: string, xml: string): string[] {
  const granted = new Set(partsOutside([HARMLESS], config, present).map(keyOf));
  return partsOutside([HARMLESS], config, xml).filter((part) => !granted.has(keyOf(part))).map(describe);
}

/** Names each element by which the copy of a VM, whose XML this is, may reach into the host. */
export function copiedHostAccess(config: Config, xml: string): string[] {
  return partsOutside([HARMLESS, HARMLESS_IN_A_COPY], config, xml).map(describe);
}
