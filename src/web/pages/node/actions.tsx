/** What can be done to nodes. Whatever moves VMs shows its plan first. */

import type { NodeReply } from "../../../protocol/replies/node.ts";
import type { PlanReply } from "../../../protocol/replies/plan.ts";
import { api } from "../../data/api.ts";
import type { Action } from "../../parts/actions.tsx";
import { ask, Names } from "../../parts/dialog.tsx";
import { mebibytes } from "../../parts/format.ts";
import { Card, Notice } from "../../parts/layout.tsx";
import { Table } from "../../parts/table.tsx";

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
  const plan = await api.call("node.domain-state.plan", { node: name, state });
  const flushes = state === "flush";
  ask({
    title: flushes ? `Flush ${name}?` : `Make ${name} ready?`,
    body: <Plan of={plan} flushes={flushes} />,
    submit: flushes ? "Flush" : "Make ready",
    danger: flushes && plan.stranded.some(({ running }) => running),
    run: () => api.call("node.domain-state.set", { node: name, state }),
  });
}

export const rebalanceAction: Action = {
  label: "Rebalance",
  operation: "cluster.rebalance",
  async run() {
    const plan = await api.call("cluster.rebalance.plan");
    const submit = plan.moves.length > 0 ? "Rebalance" : undefined;
    ask({ title: "Even out the nodes?", body: <Plan of={plan} />, submit, run: () => api.call("cluster.rebalance") });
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
      run: () => api.call("node.coordinator-state.set", { node: name, state: "primary" }),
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
      run: () => api.call("node.fence", { node: name }),
    });
  return [
    {
      label: "Flush",
      operation: "node.domain-state.set",
      when: isUp && domain_state !== "flushed",
      run: () => askDomainState(name, "flush"),
    },
    {
      label: "Make ready",
      operation: "node.domain-state.set",
      when: isUp && domain_state !== "ready",
      run: () => askDomainState(name, "ready"),
    },
    {
      label: "Make primary",
      operation: "node.coordinator-state.set",
      when: isUp && coordinator_state === "secondary",
      run: askPrimary,
    },
    {
      label: "Fence",
      operation: "node.fence",
      style: "danger",
      when: coordinator_state !== "primary" && daemon_state !== "fenced",
      run: askFence,
    },
  ];
}
