/** Starting, stopping, moving and removing VMs, one or many at once. */

import { messageOf } from "../../../model/refusal.ts";
import type { VmRow } from "../../../protocol/replies/rows.ts";
import type { ArgsOf, OperationId } from "../../../protocol/types.ts";
import { api, type Reply } from "../../data/api.ts";
import { nodes, rowsOf } from "../../data/live.ts";
import { fetchVm, isOff } from "../../data/vm.ts";
import type { Action } from "../../parts/actions.tsx";
import { ask, Names, type Question } from "../../parts/dialog.tsx";
import { counted, mebibytes } from "../../parts/format.ts";
import { report } from "../../parts/toasts.tsx";
import { navigate, segments } from "../../router.ts";

const AT_ONCE = 4;
const SHOWN_FAILURES = 5;

const titleOf = (vms: readonly VmRow[]): string => vms.length === 1 ? vms[0]!.name : counted(vms.length, "VM");

type Call = (vm: VmRow, values: Record<string, string>) => Promise<Reply>;

/** One failure stops no other. Run again, it leaves out those that have succeeded. */
function forEach(vms: readonly VmRow[], call: Call): (values: Record<string, string>) => Promise<Reply> {
  if (vms.length === 1) return (values) => call(vms[0]!, values);
  const left = new Set(vms);
  return async (values) => {
    const [queue, failures] = [[...left].values(), [] as string[]];
    await Promise.all(Array.from({ length: AT_ONCE }, async () => {
      for (const vm of queue) {
        await call(vm, values).then(() => left.delete(vm), (error) => failures.push(messageOf(error)));
      }
    }));
    if (left.size === 0) return { message: `The cluster has accepted it for ${titleOf(vms)}.` };
    throw new Error(`${left.size} of ${vms.length} failed. ${failures.slice(0, SHOWN_FAILURES).join(" ")}`);
  };
}

/** An action on those of the VMs that it suits. */
function onEach(
  vms: readonly VmRow[],
  label: string,
  operation: OperationId,
  call: Call,
  question: Partial<Question> & { text?: string },
): Action {
  const body = (
    <>
      {question.text && <p>{question.text}</p>}
      {vms.length > 1 && <Names of={vms.map(({ name }) => name)} />}
    </>
  );
  return {
    label,
    operation,
    when: vms.length > 0,
    style: question.danger ? "danger" : undefined,
    run: () => ask({ title: `${label} ${titleOf(vms)}?`, submit: label, body, ...question, run: forEach(vms, call) }),
  };
}

export function nodeChoices(except?: string): [string, string][] {
  const ready = rowsOf(nodes)?.filter((one) => one.daemon_state === "run" && one.domain_state === "ready") ?? [];
  const others = ready.filter(({ name }) => name !== except);
  return [
    ["", "Let the cluster choose"],
    ...others.map(({ name, memory }): [string, string] => [name, `${name} (${mebibytes(memory.free)} free)`]),
  ];
}

async function askRemove(vms: readonly VmRow[]): Promise<void> {
  const volumes: string[] = [];
  for (const vm of vms) {
    volumes.push(...(await fetchVm(vm)).disks.filter(({ type }) => type === "rbd").map(({ name }) => name));
  }
  const removeAll = forEach(vms, (vm, { delete_disks }) => api.call("vm.remove", { vm: vm.uuid, delete_disks }));
  ask({
    title: `Remove ${titleOf(vms)}?`,
    body: (
      <>
        <p>This stops and destroys, with every snapshot:</p>
        <Names of={vms.map(({ name }) => name)} />
        {volumes.length > 0 && <p>The volumes are:</p>}
        <Names of={volumes} />
      </>
    ),
    fields: [
      volumes.length > 0 && {
        name: "delete_disks",
        label: "Destroy the volumes too",
        kind: "check",
        value: true,
        hint: "Those that are read-only, or that another VM uses, stay.",
      } as const,
    ],
    typed: titleOf(vms),
    submit: "Remove",
    danger: true,
    run: (values) => removeAll(values).then((reply) => (segments.value[1] && navigate("/vms"), reply)),
  });
}

/** `main` are the everyday ones. */
export function vmActions(vms: readonly VmRow[]): { main: Action[]; more: Action[] } {
  const [only] = vms.length === 1 ? vms : [];
  const running = vms.filter(({ state }) => state === "start");
  const startable = vms.filter((vm) => isOff(vm) || vm.state === "fail");
  const setState = (state: ArgsOf<"vm.state.set">["state"]): Call => (vm) =>
    api.call("vm.state.set", { vm: vm.uuid, state });
  const move: Call = (vm, { node, stay }) =>
    api.call("vm.node.set", {
      vm: vm.uuid,
      action: stay === "true" || isOff(vm) ? "move" : "migrate",
      node,
      force: true,
    });
  const start = onEach(startable, "Start", "vm.state.set", setState("start"), {});
  const movable = vms.filter((vm) => vm.state === "start" || isOff(vm));
  return {
    main: [
      only ? { ...start, run: () => setState("start")(only, {}).then(report) } : start,
      onEach(running, "Shut down", "vm.state.set", setState("shutdown"), { text: "The guest is asked to power off." }),
      onEach(movable, "Migrate", "vm.node.set", move, {
        fields: [
          { name: "node", label: "To node", choices: nodeChoices(only?.node) },
          {
            name: "stay",
            label: "Make that its home",
            kind: "check",
            hint: "Otherwise it remembers where to go back to.",
          },
        ],
      }),
      onEach(
        vms,
        "Snapshot",
        "vm.snapshot.create",
        (vm, values) =>
          api.call("vm.snapshot.create", { vm: vm.uuid, snapshot_name: values.snapshot_name || undefined }),
        {
          fields: [{ name: "snapshot_name", label: "Name", placeholder: "The date and time" }],
        },
      ),
    ],
    more: [
      onEach(running, "Restart", "vm.state.set", setState("restart"), {
        text: "The guest is asked to power off, and then boots again.",
      }),
      onEach(
        running.filter((vm) => vm.last_node),
        "Send back",
        "vm.node.set",
        (vm) => api.call("vm.node.set", { vm: vm.uuid, action: "unmigrate" }),
        {
          text: only ? `It returns to ${only.last_node}.` : "Each returns to the node that it was migrated from.",
        },
      ),
      onEach(vms.filter((vm) => !isOff(vm) || vm.phase !== "stopped"), "Force off", "vm.state.set", setState("stop"), {
        text: "This is like pulling the plug: what the guest has not saved is lost.",
        danger: true,
      }),
      { label: "Remove", operation: "vm.remove", style: "danger", run: () => askRemove(vms) },
    ],
  };
}
