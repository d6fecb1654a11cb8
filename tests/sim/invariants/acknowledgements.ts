/**
 * No acknowledged change is lost. Each thing that operators set is a register, and what ZooKeeper holds must always be
 * the value of a request that no acknowledged request came wholly after.
 */

import type { Vm } from "../../../src/model/records/vm.ts";
import { Refusal } from "../../../src/model/refusal.ts";
import { decodeRecord, keyOf, ROOT_PATH } from "../../../src/store/collection.ts";
import { VMS } from "../../../src/store/collections.ts";
import type { Simulation } from "../simulation.ts";
import { writtenVolumes } from "../written_disks.ts";

interface Request {
  value: unknown;
  /** Infinity while the outcome is unknown, as it stays after a lost reply or a crash. */
  answeredMs: number;
}

/** Such as `state`, `priority`, `volumes` or `tag NAME`. */
export type Register = string;

function read(vm: Vm | undefined, register: Register): unknown {
  if (register === "exists" || !vm) return vm !== undefined;
  if (register === "state") return vm.unfinished === "delete" ? "delete" : vm.wanted;
  if (register === "priority") return vm.meta.priority;
  if (register === "volumes") return writtenVolumes(vm.xml).join();
  return vm.tags.some(({ name }) => register === `tag ${name}`);
}

/** The registers that a task sets while it runs, of the VM that it names. A volume's rename names none. */
const SET_BY_TASKS: Record<string, RegExp> = {
  "vm.restore_backup": /./,
  "vm.clone": /^(exists|state)$/,
  "vm.promote_mirror": /^state$/,
  "vm.rollback_snapshot": /^volumes$/,
  "storage.rename_volume": /^volumes$/,
};

export class Acknowledgements {
  readonly #simulation: Simulation;
  /** By VM and register, the requests whose value may stand. */
  readonly #requests = new Map<string, Map<Register, Request[]>>();
  readonly #vms = new Map<string, Vm | undefined>();

  constructor(simulation: Simulation) {
    this.#simulation = simulation;
    simulation.cluster.zooKeeper.onCommit.push(({ ops, author }) => {
      // A record that a test has damaged is nobody's change.
      for (const op of author ? ops : []) {
        if (op.op === "check" || !op.path.startsWith(`${ROOT_PATH}/${VMS.name}/`) || op.path.length < 36) continue;
        const uuid = keyOf(op.path);
        const [before, vm] = [this.#vms.get(uuid), "data" in op ? decodeRecord(VMS, uuid, op.data) : undefined];
        this.#vms.set(uuid, vm);
        // A flush stops a VM that has nowhere to go and marks it, and making the node ready starts the marked ones.
        const isByTask = author?.name === "worker" && vm && before?.wanted !== vm.wanted &&
          vm.meta.autostart === (vm.wanted === "stop");
        if (isByTask) this.#ask(uuid, "state", vm.wanted).answeredMs = simulation.clock.monotonicMs();
        this.#allowForTasks(uuid, before, vm);
        this.#check(uuid);
      }
    });
  }

  /** Runs an operator's request, which is acknowledged if it resolves and has changed nothing if it is invalid. */
  async track(uuid: string, values: Record<Register, unknown>, work: () => Promise<unknown>): Promise<void> {
    const { clock } = this.#simulation;
    const beganMs = clock.monotonicMs();
    const asked = Object.entries(values).map(([register, value]) =>
      [register, this.#ask(uuid, register, value)] as const
    );
    const registers = this.#requests.get(uuid)!;
    const keep = (register: Register, stands: (request: Request) => boolean): void =>
      void registers.set(register, registers.get(register)!.filter(stands));
    try {
      await work();
      for (const [register, request] of asked) {
        request.answeredMs = clock.monotonicMs();
        keep(register, ({ answeredMs }) => answeredMs >= beganMs);
      }
    } catch (error) {
      // A removal is two changes, and the second can be refused after the first was made.
      const isVoid = error instanceof Refusal && error.kind === "invalid" && values.exists !== false;
      for (const [register, request] of asked) {
        if (isVoid) keep(register, (other) => other !== request);
        else request.answeredMs = clock.monotonicMs() + this.#simulation.cluster.zooKeeper.sessionTimeoutMs;
      }
      throw error;
    } finally {
      this.#check(uuid);
    }
  }

  #allowForTasks(uuid: string, before: Vm | undefined, vm: Vm | undefined): void {
    const { storage, clock } = this.#simulation;
    for (const { name, params } of storage?.near.records.running(...Object.keys(SET_BY_TASKS)) ?? []) {
      if (params.domain && (params.new_name ?? params.domain) !== (vm ?? before)?.name) continue;
      for (const register of [...this.#requests.get(uuid)?.keys() ?? []]) {
        const isChanged = !before || read(before, register) !== read(vm, register);
        if (!isChanged || !SET_BY_TASKS[name]!.test(register)) continue;
        this.#ask(uuid, register, read(vm, register)).answeredMs = clock.monotonicMs();
      }
    }
  }

  #ask(uuid: string, register: Register, value: unknown): Request {
    if (!this.#requests.has(uuid)) this.#requests.set(uuid, new Map());
    const registers = this.#requests.get(uuid)!;
    const vm = this.#vms.get(uuid);
    const first = vm || register === "exists" ? [{ value: read(vm, register), answeredMs: -1 }] : [];
    const request = { value, answeredMs: Infinity };
    registers.set(register, [...registers.get(register) ?? first, request]);
    return request;
  }

  #check(uuid: string): void {
    const vm = this.#vms.get(uuid);
    for (const [register, requests] of this.#requests.get(uuid) ?? []) {
      const found = read(vm, register);
      if ((!vm && register !== "exists") || requests.some(({ value }) => value === found)) continue;
      const allowed = [...new Set(requests.map(({ value }) => value))].join(" or ");
      this.#simulation.violate("nothing lost", `"${register}" of ${vm?.name ?? uuid} is ${found}, not ${allowed}`);
    }
  }
}
