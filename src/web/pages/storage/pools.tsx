/** Pools. */

import { CONFIRMED } from "../../../protocol/request.ts";
import type { PoolReply } from "../../../protocol/replies/pool.ts";
import { api } from "../../data/api.ts";
import { useList } from "../../data/resource.ts";
import { type Action, menuColumn } from "../../parts/actions.tsx";
import { Meter } from "../../parts/chart.tsx";
import { ask } from "../../parts/dialog.tsx";
import type { Field } from "../../parts/field.tsx";
import { bytes, counted } from "../../parts/format.ts";
import { Card } from "../../parts/layout.tsx";
import { removal } from "../../parts/removal.ts";
import { Table } from "../../parts/table.tsx";
import { path } from "../../router.ts";

export async function poolField(): Promise<Field<"pool">> {
  const choices = (await api.list("storage.pool.list")).map(({ name, stats }) =>
    [name, `${name} (${bytes(stats.free_bytes)} free)`] as const
  );
  return { name: "pool", label: "Pool", choices, required: true, half: true };
}

export const NEW_POOL: Action = {
  label: "New pool",
  operation: "storage.pool.add",
  style: "primary",
  run: () =>
    ask({
      title: "New pool",
      fields: [
        { name: "pool", label: "Name", required: true, half: true },
        { name: "pgs", label: "Placement groups", kind: "number", value: 128, required: true, half: true },
        { name: "replcfg", label: "Replication", value: "copies=3,mincopies=2", required: true, half: true },
        { name: "tier", label: "Devices", choices: [["default", "Any"], "hdd", "ssd", "nvme"], half: true },
      ],
      submit: "Create",
      run: (values) => api.call("storage.pool.add", values),
    }),
};

function actionsOf({ name, volume_count, stats }: PoolReply): Action[] {
  const body = `This destroys its ${counted(volume_count, "volume")}, and ${bytes(stats.stored_bytes)} of data.`;
  return [removal(`pool ${name}`, "storage.pool.remove", { pool: name, ...CONFIRMED }, { body, typed: name })];
}

export function Pools() {
  return (
    <Card>
      <Table
        of={useList("storage.pool.list")}
        keyOf={({ name }) => name}
        sortedBy="Name"
        empty="There is no pool yet. VMs keep their disks in one."
        columns={[
          {
            title: "Name",
            order: ({ name }) => name,
            cell: ({ name }) => <a href={path`/storage/volumes?pool=${name}`}>{name}</a>,
          },
          {
            title: "Stored",
            order: ({ stats }) => stats.stored_bytes,
            cell: ({ stats }) => <Meter used={stats.used_percent} total={1}>{bytes(stats.stored_bytes)}</Meter>,
          },
          { title: "Free", style: "number wide", cell: ({ stats }) => bytes(stats.free_bytes) },
          { title: "Volumes", style: "number wide", cell: ({ volume_count }) => volume_count },
          { title: "Copies", style: "dim wide", cell: ({ copies, mincopies }) => `${copies}, at least ${mincopies}` },
          { title: "PGs", style: "number dim wide", cell: ({ pgs }) => pgs },
          { title: "Tier", style: "dim wide", cell: ({ tier }) => tier },
          menuColumn(({ name }) => name, actionsOf),
        ]}
      />
    </Card>
  );
}
