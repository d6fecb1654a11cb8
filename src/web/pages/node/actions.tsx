/** What can be done to nodes. Whatever moves VMs shows its plan first. */

import type { NodeReply } from "../../../protocol/replies/node.ts";
import type { PlanReply } from "../../../protocol/replies/plan.ts";
import { get, post } from "../../data/api.ts";
import type { Action } from "../../parts/actions.tsx";
import { ask, Names } from "../../parts/dialog.tsx";
import { mebibytes } from "../../parts/format.ts";
import { Card, Notice } from "../../parts/layout.tsx";
import { Table } from "../../parts/table.tsx";
import { path } from "../../router.ts";

function Plan({ of: { moves, stranded }, flushes }: { of: PlanReply; flushes?: boolean }) {
  return (
    <>
      <Card>
        <Table
          of={{ data: moves }}
          keyOf={({ vm }) => vm}
          empty="No VM will move."
          columns={[
            { title: "VM", cell: ({ vm }) => vm },
            { title: "Memory", style: "number", cell: ({ memory, running }) => running ? mebibytes(memory) : "off" },
            { title: "Move", cell: ({ from, to }) => `${from} → ${to}` },
          ]}
        />
      </Card>
      {stranded.map(({ vm, running, reason }) => (
        <Notice key={vm} tone="warn">
          {vm} {flushes && running ? "will be shut down" : "stays where it is"}: {reason}
        </Notice>
      ))}
    </>
  );
}

async function askDomainState(name: string, state: "flush" | "ready"): Promise<void> {
  const plan = await get<PlanReply>(path`/node/${name}/plan`, { state });
  const flushes = state === "flush";
  ask({
    title: flushes ? `Flush ${name}?` : `Make ${name} ready?`,
    body: <Plan of={plan} flushes={flushes} />,
    submit: flushes ? "Flush" : "Make ready",
    danger: flushes && plan.stranded.some(({ running }) => running),
    run: () => post(path`/node/${name}/domain-state`, { state }),
  });
}

export const rebalanceAction: Action = {
  label: "Rebalance",
  role: "operator",
  async run() {
    const plan = await get<PlanReply>("/cluster/rebalance");
    const submit = plan.moves.length > 0 ? "Rebalance" : undefined;
    ask({ title: "Even out the nodes?", body: <Plan of={plan} />, submit, run: () => post("/cluster/rebalance") });
  },
};

export function nodeActions(
  { name, daemon_state, domain_state, coordinator_state, running_domains }: NodeReply,
): Action[] {
  const isUp = daemon_state === "run";
  const askPrimary = (): void =>
    ask({
      title: `Make ${name} the primary?`,
      body: "The floating addresses and the gateways move to it. The API and routed guest traffic pause for a moment.",
      submit: "Make primary",
      run: () => post(path`/node/${name}/coordinator-state`, { state: "primary" }),
    });
  const askFence = (): void =>
    ask({
      title: `Fence ${name}?`,
      body: (
        <>
          <p>Its power is cut. {running_domains.length > 0 && "These VMs lose what they have not saved:"}</p>
          <Names of={running_domains} />
        </>
      ),
      typed: name,
      submit: "Fence",
      danger: true,
      run: () => post(path`/node/${name}/fence`),
    });
  return [
    {
      label: "Flush",
      role: "operator",
      when: isUp && domain_state !== "flushed",
      run: () => askDomainState(name, "flush"),
    },
    {
      label: "Make ready",
      role: "operator",
      when: isUp && domain_state !== "ready",
      run: () => askDomainState(name, "ready"),
    },
    { label: "Make primary", role: "admin", when: isUp && coordinator_state === "secondary", run: askPrimary },
    {
      label: "Fence",
      role: "admin",
      style: "danger",
      when: coordinator_state !== "primary" && daemon_state !== "fenced",
      run: askFence,
    },
  ];
}
