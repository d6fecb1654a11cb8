/** A VM's snapshots. */

import type { VmRow } from "../../../protocol/replies/rows.ts";
import type { VmReply } from "../../../protocol/replies/vm.ts";
import { api } from "../../data/api.ts";
import { useResource } from "../../data/resource.ts";
import { may } from "../../data/session.ts";
import { fetchVm, isOff } from "../../data/vm.ts";
import { type Action, menuColumn } from "../../parts/actions.tsx";
import { ask, Names } from "../../parts/dialog.tsx";
import { duration, moment } from "../../parts/format.ts";
import { Card } from "../../parts/layout.tsx";
import { Table } from "../../parts/table.tsx";

type Snapshot = VmReply["snapshots"][number];

function actionsOf(vm: VmRow, { name, age, rbd_snapshots }: Snapshot): Action[] {
  const askRollBack = (): void =>
    ask({
      title: `Roll ${vm.name} back to ${name}?`,
      body: (
        <>
          <p>This destroys all that was written in the last {duration(age * 1000)} to:</p>
          <Names of={rbd_snapshots.map((snapshot) => snapshot.replace(/@.*/, ""))} />
        </>
      ),
      typed: vm.name,
      submit: "Roll back",
      danger: true,
      run: () => api.call("vm.snapshot.rollback", { vm: vm.uuid, snapshot_name: name }),
    });
  const askRemove = (): void =>
    ask({
      title: `Remove snapshot ${name} of ${vm.name}?`,
      body: <Names of={rbd_snapshots} />,
      submit: "Remove",
      danger: true,
      run: () => api.call("vm.snapshot.remove", { vm: vm.uuid, snapshot_name: name }),
    });
  return [
    { label: "Roll back", operation: "vm.snapshot.rollback", when: isOff(vm), run: askRollBack },
    { label: "Remove", operation: "vm.snapshot.remove", style: "danger", run: askRemove },
  ];
}

export function Snapshots({ row }: { row: VmRow }) {
  const snapshots = useResource(row.uuid, async () => (await fetchVm(row)).snapshots, { on: ["snapshot"] });
  return (
    <Card>
      <Table
        of={snapshots}
        keyOf={({ name }) => name}
        empty="It has no snapshot."
        columns={[
          { title: "Name", cell: ({ name }) => <b>{name}</b> },
          { title: "Taken", cell: ({ timestamp }) => moment(Number(timestamp) * 1000) },
          { title: "Age", style: "dim wide", cell: ({ age }) => duration(age * 1000) },
          {
            title: "XML",
            style: "dim wide",
            cell: ({ xml_diff_lines }) => xml_diff_lines.some(Boolean) ? "Has changed since" : "Unchanged",
          },
          menuColumn<Snapshot>(({ name }) => name, (snapshot) => actionsOf(row, snapshot)),
        ]}
      />
      {!isOff(row) && may("vm.snapshot.rollback") && !!snapshots.data?.length && (
        <p class="more">Shut the VM down to roll it back.</p>
      )}
    </Card>
  );
}
