/** One VM. */

import type { VmRow } from "../../../protocol/replies/rows.ts";
import { ConsoleView } from "../../consoles/view.tsx";
import { api } from "../../data/api.ts";
import { events, rowsOf, tasks, vms } from "../../data/live.ts";
import { useResource } from "../../data/resource.ts";
import { may } from "../../data/session.ts";
import { fetchVm } from "../../data/vm.ts";
import { Buttons, Menu } from "../../parts/actions.tsx";
import { Badge, vmLook } from "../../parts/badge.tsx";
import { moment } from "../../parts/format.ts";
import { Card, Facts, Loaded, Missing, Notice, Page, Tabs } from "../../parts/layout.tsx";
import { PolledLog } from "../../parts/log.tsx";
import { path } from "../../router.ts";
import { EventList } from "../events.tsx";
import { NodeLink } from "../node/list.tsx";
import { TaskTable } from "../tasks.tsx";
import { vmActions } from "./actions.tsx";
import { editActions, loadXmlEdits } from "./edit.tsx";
import { Snapshots } from "./snapshots.tsx";
import { Summary } from "./summary.tsx";

function History({ row }: { row: VmRow }) {
  const history = useResource(row.uuid, () => api.call("vm.history.get", { vm: row.uuid }), { on: ["vm"] });
  return (
    <>
      <Card>
        <Loaded of={history}>
          {({ last_move: move, last_stop: stop }) => (
            <Facts
              of={{
                "Last move": move ? `${moment(move.time)}, ${move.from} to ${move.to}: ${move.reason}` : "Never",
                "Last stop": stop ? `${moment(stop.time)}: ${stop.reason}` : "Never",
              }}
            />
          )}
        </Loaded>
      </Card>
      <Card title="Tasks">
        <TaskTable
          of={rowsOf(tasks)?.filter(({ subject }) => [row.name, row.uuid].includes(subject))}
          empty="No recent task has worked on it."
        />
      </Card>
      <Card title="Recent events">
        <EventList of={events.value.filter(({ key, data }) => key === row.uuid || Object(data).vm_uuid === row.uuid)} />
      </Card>
    </>
  );
}

function Xml({ row }: { row: VmRow }) {
  const xml = useResource(row.uuid, async () => {
    const [vm, { readableXml }] = await Promise.all([fetchVm(row), loadXmlEdits()]);
    return readableXml(vm.xml);
  }, { on: ["vm"] });
  return (
    <Card title="Domain XML" actions={<Buttons of={[editActions(row).xml]} />}>
      <Loaded of={xml}>{(text) => <pre tabIndex={0}>{text}</pre>}</Loaded>
    </Card>
  );
}

function Views({ row, tab }: { row: VmRow; tab?: string }) {
  return (
    <Tabs
      base={path`/vms/${row.name}`}
      current={tab}
      tabs={{
        "": ["Summary", <Summary key="" row={row} />],
        ...may("vm.console.vnc") && { screen: ["Screen", <ConsoleView key="screen" vm={row} kind="vnc" />] },
        ...may("vm.console.serial") &&
          { serial: ["Serial console", <ConsoleView key="serial" vm={row} kind="serial" />] },
        log: [
          "Log",
          <PolledLog
            key="log"
            read={(lines) => api.call("vm.log.get", { vm: row.uuid, lines })}
            label={`Serial log of ${row.name}`}
          />,
        ],
        snapshots: ["Snapshots", <Snapshots key="snapshots" row={row} />],
        history: ["History", <History key="history" row={row} />],
        xml: ["XML", <Xml key="xml" row={row} />],
      }}
    />
  );
}

function Actions({ row }: { row: VmRow }) {
  const { main, more } = vmActions([row]);
  return (
    <>
      <Buttons of={main} />
      <Menu label="More actions" of={[...Object.values(editActions(row)), ...more]} />
    </>
  );
}

export function VmPage({ name, tab }: { name: string; tab?: string }) {
  const row = rowsOf(vms)?.find((vm) => vm.name === name) ?? vms.value?.get(name);
  const status = row && (
    <>
      <Badge look={vmLook(row)} />
      <span class="dim">
        on <NodeLink name={row.node} />
      </span>
    </>
  );
  return (
    <Page title={row?.name ?? name} within={["VMs", "/vms"]} status={status} actions={row && <Actions row={row} />}>
      {row?.failed_reason && <Notice tone="bad">{row.failed_reason}</Notice>}
      <Loaded of={{ data: vms.value }}>
        {() =>
          row ? <Views key={row.uuid} row={row} tab={tab} /> : <Missing>There is no such VM.</Missing>}
      </Loaded>
    </Page>
  );
}
