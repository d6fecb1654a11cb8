/** `pvc cluster bootstrap --check`: describes each host, says what bootstrap would refuse, and changes nothing. */

import { connectBmc } from "../../host/bmc/connect.ts";
import { type ClusterFile } from "../../model/config/cluster_file.ts";
import type { Config } from "../../model/config/config.ts";
import { bmcAccessOf, SYSTEM_NETWORKS } from "../../model/config/node_identity.ts";
import { messageOf, Refusal } from "../../model/refusal.ts";
import { diskState } from "../steps/disks.ts";
import { type Hardware, hardwareOf } from "../steps/hardware.ts";
import { type Member, membersOf } from "../plan/member.ts";
import { checkPvcOverrides, configWithoutSecrets } from "../services/pvc_config.ts";
import type { Session } from "../steps/session.ts";
import { type Survey, surveyHost } from "../steps/survey.ts";
import { objections } from "../plan/verdict.ts";

type Row = [subject: string, text: string];

function linkRows(file: ClusterFile, { devices, addresses }: Member, { links }: Hardware): Row[] {
  return SYSTEM_NETWORKS.map((network) => {
    const link = links.find(({ ifname }) => ifname === devices[network]);
    if (!link) return [network, `${devices[network]} is missing`];
    const { mtu } = file.networks[network];
    const cable = link.flags.includes("LOWER_UP") ? "link up" : link.flags.includes("UP") ? "NO LINK" : "not up yet";
    const change = link.mtu === mtu ? "" : `, to become ${mtu}`;
    return [network, `${link.ifname}, ${addresses[network]}, ${cable}, MTU ${link.mtu}${change}`];
  });
}

async function diskRows({ member, remote, record }: Survey): Promise<Row[]> {
  const rows: Row[] = [];
  for (const disk of member.node.disks) {
    const state = await diskState(remote, disk, record);
    const words = { empty: "is free for an OSD", "half-made": "is half made into an OSD", osd: "is an OSD" };
    rows.push(["disk", state.is === "unusable" ? state.reason : `${disk.device ?? disk.file} ${words[state.is]}`]);
  }
  return rows.length > 0 ? rows : [["disk", "none"]];
}

/** Only a warning: what counts is whether the coordinators reach it, and a bare host has no tool to try that with. */
async function bmcText(config: Config, name: string): Promise<string> {
  const access = bmcAccessOf(config, name);
  if (!access) return "WARNING: none, so a fence cannot cut its power";
  try {
    const isOn = await connectBmc(access).power() === "on";
    return isOn ? `answers by ${access.driver}` : "WARNING: it says that the power is off, so it is another server's";
  } catch (error) {
    return `WARNING: not confirmed from this machine. ${messageOf(error)}`;
  }
}

async function describe(file: ClusterFile, survey: Survey): Promise<Row[]> {
  const { member, remote, record, clockAheadMs } = survey;
  const config = configWithoutSecrets({ file, members: membersOf(file) }, member);
  const [hardware, bmc] = await Promise.all([hardwareOf(remote), bmcText(config, member.name)]);
  const { system, cpuCount, hasKvm, memoryMiB, isClockSynced } = hardware;
  const forVmsMiB = Math.max(0, memoryMiB - config.hypervisor.reserved_memory_mib);
  const offset = `${(Math.abs(clockAheadMs) / 1000).toFixed(1)} s from this machine's`;
  return [
    ["system", `${system}; ${record ? `in the cluster ${record.cluster}` : "in no cluster"}`],
    ["processors", `${cpuCount}, ${hasKvm ? "with" : "without"} KVM`],
    ["memory", `${memoryMiB} MiB, of which ${forVmsMiB} for VMs`],
    ["clock", `${offset}, ${isClockSynced ? "synchronised" : "not synchronised"}`],
    ...linkRows(file, member, hardware),
    ...await diskRows(survey),
    ["BMC", bmc],
  ];
}

/** A host that cannot be reached hides nothing about the others. */
export async function checkHosts({ file, remoteOf, report }: Session): Promise<void> {
  const members = membersOf(file);
  checkPvcOverrides({ file, members });
  const results = await Promise.all(members.map(async (member) => {
    try {
      const survey = await surveyHost(remoteOf(member.name), file, member);
      // A system that is not Debian may lack the programs, and its survey says what is wrong.
      const rows = await describe(file, survey).catch((error): Row[] => [["system", messageOf(error)]]);
      return { member, survey, rows };
    } catch (error) {
      return { member, failure: messageOf(error), rows: [["system", "could not be examined"]] as Row[] };
    }
  }));
  for (const { member, rows } of results) {
    const lines = rows.map(([subject, text]) => `  ${subject.padEnd(11)}${text}`);
    report([`${member.name} (${member.node.role})`, ...lines].join("\n"));
  }
  const surveys = results.flatMap(({ survey }) => survey ?? []);
  const reasons = surveys.length === members.length ? objections(file, surveys) : [
    ...results.flatMap(({ failure }) => failure ?? []),
    ...surveys.flatMap(({ member, problems }) => problems.map((problem) => `${member.name}: ${problem}`)),
  ];
  if (reasons.length > 0) throw new Refusal("invalid", `Bootstrap would refuse:\n${reasons.join("\n")}`);
  report("Nothing stands in bootstrap's way. Nothing was changed.");
}
