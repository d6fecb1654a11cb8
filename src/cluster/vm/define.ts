/** Adds a VM to the cluster. */

import { type Random, randomMac, randomUuid } from "../../host/random.ts";
import { addScsiControllers } from "../../model/domain/controllers.ts";
import { editDomain, fillIdentity } from "../../model/domain/edits.ts";
import { withPlacesOf } from "../../model/domain/places.ts";
import { stateVolumesIn, withStateVolumes } from "../../model/domain/volumes.ts";
import { footprintOf, readDomain } from "../../model/domain/read.ts";
import { exclusive } from "../../model/records/claim.ts";
import { defaultMeta, firstStatus, type Vm, type VmMeta } from "../../model/records/vm.ts";
import { Bookings } from "../../policy/placement.ts";
import { VM_STATUS, VMS } from "../../store/collections.ts";
import type { Transaction } from "../../store/transaction.ts";
import { checkUnclaimed } from "../claim/claims.ts";
import type { Cluster } from "../cluster.ts";
import { guestOf, hostOf, inventoryOf } from "../inventory.ts";
import { findNode } from "../node/find.ts";
import { checkVfs, withMigrationMethod } from "../sriov/uses.ts";
import { checkNameAndMacs, checkStateIsOwn } from "./conflicts.ts";
import { cannot } from "./find.ts";
import { changedMeta, userTag } from "./meta.ts";

export interface DefineOptions {
  /** Left out, the VM's selector chooses. */
  node?: string;
  meta?: Partial<VmMeta>;
  cloudInit?: Vm["cloudInit"];
  userTags?: readonly string[];
  protectedTags?: readonly string[];
  /** For a task that has more to do before the VM may start. */
  unfinished?: Vm["unfinished"];
  isMirror?: boolean;
}

/** XML that replaces a VM's keeps the addresses, machine version and firmware's state about which it says nothing. */
export function continuing(xml: string, earlierXml: string): string {
  return withStateVolumes(withPlacesOf(xml, earlierXml), stateVolumesIn(earlierXml));
}

/** The parts of a VM's record that come from its XML. What the XML leaves out is taken from `earlier`, or made up. */
export function fromXml(random: Random, given: string, earlier?: Vm): Pick<Vm, "uuid" | "name" | "xml" | "footprint"> {
  const { uuid = earlier?.uuid ?? randomUuid(random), interfaces } = readDomain(given);
  const spareMacs = earlier?.footprint.macs.filter((mac) => !interfaces.some((other) => other.mac === mac)) ?? [];
  let xml = editDomain(given, (root) => {
    fillIdentity(root, uuid, () => spareMacs.shift() ?? randomMac(random));
    addScsiControllers(root);
  });
  if (earlier?.uuid === uuid) xml = continuing(xml, earlier.xml);
  const description = readDomain(xml);
  return { uuid, name: description.name, xml, footprint: footprintOf(description) };
}

function firstOwner({ config }: Cluster, transaction: Transaction, vm: Vm, node: string | undefined): string {
  const inventory = inventoryOf(config, transaction.unchecked);
  const bookings = new Bookings(inventory);
  const guest = guestOf(config, vm, undefined);
  if (node !== undefined) {
    // A flushed node may be named: the VM is not started yet.
    const host = { ...hostOf(transaction.unchecked, findNode(transaction, node, "invalid")), closed: null };
    const objection = bookings.objection(guest, host);
    if (objection !== null) throw cannot("define", vm, `${objection}. Choose another node, or change the VM`);
    return node;
  }
  const withRoomNow = bookings.choose({ ...guest, active: true });
  const choice = "node" in withRoomNow ? withRoomNow : bookings.choose(guest);
  if ("node" in choice) return choice.node;
  throw cannot("define", vm, `no node can take it (${choice.problem}). Make it smaller, or make a node ready`);
}

/** Puts a new VM into a transaction of `Store.allocate`. */
export function addVm(cluster: Cluster, transaction: Transaction, xml: string, options: DefineOptions): Vm {
  const { userTags = [], protectedTags = [] } = options;
  const tags = [...new Set([...userTags, ...protectedTags])].map((tag) => userTag(tag, protectedTags.includes(tag)));
  const unplaced: Vm = {
    ...fromXml(cluster.random, xml),
    wanted: "stop",
    isMirror: options.isMirror ?? false,
    unfinished: options.unfinished ?? null,
    graceful: false,
    request: 0,
    restartRequest: 0,
    owner: "",
    epoch: 1,
    lastNode: null,
    move: null,
    hold: null,
    meta: changedMeta(transaction, defaultMeta(), options.meta ?? {}),
    ...options.cloudInit && { cloudInit: options.cloudInit },
    tags,
  };
  const twin = transaction.get(VMS, unplaced.uuid);
  if (twin) {
    const problem = twin.name === unplaced.name
      ? `it already exists. "pvc vm modify" changes it`
      : `VM "${twin.name}" has the UUID ${twin.uuid}. Change it, or leave it out to get a new one`;
    throw cannot("define", unplaced, problem);
  }
  checkNameAndMacs(transaction.unchecked, unplaced, "define");
  checkStateIsOwn(transaction.unchecked, unplaced, "define");
  const owner = firstOwner(cluster, transaction, unplaced, options.node);
  const vm = withMigrationMethod({ ...unplaced, owner }, unplaced.footprint, undefined);
  checkVfs(cluster.config, transaction.unchecked, vm, undefined, "define");
  transaction.put(VMS, vm.uuid, vm);
  // Made now, because a transaction cannot check that a record is still absent.
  transaction.put(VM_STATUS, vm.uuid, firstStatus(vm));
  return vm;
}

/** The new VM is stopped. */
export function defineVm(cluster: Cluster, xml: string, options: DefineOptions = {}): Promise<Vm> {
  return cluster.store.allocate((transaction) => {
    const vm = addVm(cluster, transaction, xml, options);
    checkUnclaimed(transaction.unchecked, [exclusive("name", vm.name)], `define VM "${vm.name}"`);
    return vm;
  });
}
