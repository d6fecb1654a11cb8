/** A VM's charts, devices and settings. */

import type { ComponentChildren } from "preact";
import { useRef } from "preact/hooks";
import type { VmRow } from "../../../protocol/replies/rows.ts";
import type { VmReply } from "../../../protocol/replies/vm.ts";
import { useResource } from "../../data/resource.ts";
import { ratesOf, type Sample, withSample } from "../../data/samples.ts";
import { fetchVm, hasEnded } from "../../data/vm.ts";
import { type Action, Buttons } from "../../parts/actions.tsx";
import { Tag } from "../../parts/badge.tsx";
import { Chart } from "../../parts/chart.tsx";
import { bitRate, bytes, counted, mebibytes, orDash } from "../../parts/format.ts";
import { Card, Facts, Loaded } from "../../parts/layout.tsx";
import { Table } from "../../parts/table.tsx";
import { path } from "../../router.ts";
import { NodeLink } from "../node/list.tsx";
import { Drives } from "./drives.tsx";
import { editActions } from "./edit.tsx";
import { HardwareCard } from "./hardware.tsx";

const POLL_MS = 2500;

function figuresOf({ vcpu, vcpu_stats, memory_stats: { available, unused, rss = 0 }, disks, networks }: VmReply) {
  const traffic = (devices: { rd_bytes: number; wr_bytes: number }[]): number =>
    devices.reduce((sum, device) => sum + device.rd_bytes + device.wr_bytes, 0);
  return {
    cpuPercentSeconds: (vcpu_stats.cpu_time ?? 0) / 1e7 / vcpu,
    // Without a balloon driver, only the host's view is known.
    memoryMiB: (available !== undefined && unused !== undefined ? available - unused : rss) / 1024,
    diskBytes: traffic(disks),
    networkBits: 8 * traffic(networks),
  };
}

type Figures = ReturnType<typeof figuresOf>;

function Charts({ vm, samples }: { vm: VmRow; samples: Sample<Figures>[] }) {
  const series = (key: keyof Figures) => samples.map(({ atMs, value }) => ({ atMs, value: value[key] }));
  return (
    <div class="tiles">
      <Chart
        title="CPU"
        samples={ratesOf(series("cpuPercentSeconds"))}
        format={(rate) => `${rate.toFixed(0)}%`}
        limit={100}
        note={`of ${counted(vm.vcpu, "vCPU")}`}
      />
      <Chart
        title="Memory"
        samples={series("memoryMiB")}
        format={mebibytes}
        limit={vm.memory}
        note={`of ${mebibytes(vm.memory)}`}
      />
      <Chart title="Disks" samples={ratesOf(series("diskBytes"))} format={(rate) => `${bytes(rate)}/s`} />
      <Chart title="Network" samples={ratesOf(series("networkBits"))} format={bitRate} />
    </div>
  );
}

function Devices({ vm, children }: { vm: VmReply; children: ComponentChildren }) {
  return (
    <div>
      <Card title="Disks">
        <Table
          of={{ data: vm.disks }}
          keyOf={({ dev }) => dev}
          empty="It has no disk."
          columns={[
            { title: "Device", style: "mono", cell: ({ dev }) => dev },
            {
              title: "Volume",
              cell: ({ type, name }) => type === "rbd" ? <a href={path`/storage/volumes?q=${name}`}>{name}</a> : name,
            },
            { title: "Bus", style: "dim wide", cell: ({ bus }) => bus },
            { title: "Read", style: "number wide", cell: ({ rd_bytes }) => bytes(rd_bytes) },
            { title: "Written", style: "number wide", cell: ({ wr_bytes }) => bytes(wr_bytes) },
          ]}
        />
      </Card>
      {children}
      <Card title="Networks">
        <Table
          of={{ data: vm.networks }}
          keyOf={({ mac, source }) => mac + source}
          empty="It has no interface."
          columns={[
            {
              title: "Network",
              cell: ({ vni }) => /^\d+$/.test(vni) ? <a href={path`/networks/${vni}`}>{vni}</a> : vni,
            },
            { title: "MAC", style: "mono", cell: ({ mac }) => mac },
            { title: "Model", style: "dim wide", cell: ({ model }) => model },
            { title: "Received", style: "number wide", cell: ({ rd_bytes }) => bytes(rd_bytes) },
            { title: "Sent", style: "number wide", cell: ({ wr_bytes }) => bytes(wr_bytes) },
          ]}
        />
      </Card>
    </div>
  );
}

function Placement({ vm, action }: { vm: VmReply; action: Action }) {
  return (
    <Card title="Placement" actions={<Buttons of={[action]} />}>
      <Facts
        of={{
          Node: <NodeLink name={vm.node} />,
          "Migrated from": vm.last_node ? <NodeLink name={vm.last_node} /> : undefined,
          "Allowed nodes": vm.node_limit?.join(", ") || "All",
          Migration: vm.migration_method ?? "live, or else by shutdown",
          "Anti-affinity": vm.anti_affinity,
          Priority: vm.priority,
          "If it powers off": vm.on_poweroff ? "It stays off" : "It is started again",
        }}
      />
    </Card>
  );
}

export function Summary({ row }: { row: VmRow }) {
  const samples = useRef<Sample<Figures>[]>([]);
  const detail = useResource(row.uuid, async () => {
    const vm = await fetchVm(row);
    if (vm.vcpu_stats.cpu_time !== undefined) samples.current = withSample(samples.current, figuresOf(vm));
    return vm;
  }, { pollMs: POLL_MS });
  const { size, tags, placement } = editActions(row);
  return (
    <Loaded of={detail}>
      {(vm) => (
        <>
          {!hasEnded(row) && <Charts vm={row} samples={samples.current} />}
          <div class="columns">
            <Devices vm={vm}>
              <Drives row={row} />
            </Devices>
            <div>
              <Card title="Details" actions={<Buttons of={[size, tags]} />}>
                <Facts
                  of={{
                    Description: orDash(row.description),
                    vCPUs: row.vcpu,
                    Memory: mebibytes(row.memory),
                    Profile: orDash(row.profile),
                    Tags: row.tags.length > 0 ? row.tags.map(({ name }) => <Tag key={name}>{name}</Tag>) : "–",
                    UUID: <code>{row.uuid}</code>,
                  }}
                />
              </Card>
              <HardwareCard row={row} />
              <Placement vm={vm} action={placement} />
            </div>
          </div>
        </>
      )}
    </Loaded>
  );
}
