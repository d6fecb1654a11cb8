/** From nothing, or from any state that a lab was left in, to a cluster that runs this executable and a VM. */

import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { stringify } from "yaml";
import { executablePath } from "../host/self.ts";
import { Refusal } from "../model/refusal.ts";
import { labApi } from "./api.ts";
import { clusterFileOf } from "./cluster_file.ts";
import { replaceFile, withLock } from "./files.ts";
import { restartForwarder } from "./forwarder.ts";
import { makeGuest } from "./guest.ts";
import { claimLab, type LabRequest, startHosts } from "./hosts.ts";
import { type Lab, labPath } from "./layout.ts";
import { labCommand } from "./record.ts";
import { waitFor } from "./wait.ts";
import { onSwitch } from "./wires.ts";

const DEMO = "demo";
/** Out of the way of the numbers and subnets that people try first. */
const DEMO_VNI = 9000;
const DEMO_NETWORK = {
  description: DEMO,
  nettype: "managed",
  ip4_network: "172.31.250.0/24",
  dhcp4: true,
  dhcp4_start: "172.31.250.100",
  dhcp4_end: "172.31.250.199",
} as const;

async function bootstrap(lab: Lab, report: (line: string) => void): Promise<void> {
  const options = [labPath(lab, "cluster.yaml"), "--access-dir", labPath(lab, "access")];
  const [program, ...args] = onSwitch([labPath(lab, "pvc"), "cluster", "bootstrap", ...options]);
  const child = new Deno.Command(program, { args, stdin: "null", stdout: "piped" }).spawn();
  let finished = false;
  for await (const line of createInterface({ input: Readable.from(child.stdout) })) {
    // Its closing advice names an address that only the lab's own networks reach.
    finished ||= line.startsWith("The cluster ");
    if (!finished) report(line);
  }
  if ((await child.status).success) return;
  const [look, again] = [labCommand(lab.name, "exec hv1"), labCommand(lab.name, "up")];
  throw new Refusal(
    "failed",
    `Bootstrap failed. The hosts stay up: look with "${look} -- journalctl", or run "${again}"`,
  );
}

/** A node that was fenced or shut down comes back flushed, and the lab's nodes should take VMs. */
async function makeNodesReady(lab: Lab): Promise<void> {
  await waitFor("every node to be ready", async () => {
    const nodes = await labApi(lab).list("node.list");
    const others = nodes.filter((node) => node.domain_state !== "ready");
    for (const { name } of others) {
      await labApi(lab).call("node.domain-state.set", { node: name, state: "ready", wait: true });
    }
    return others.length === 0;
  }, { timeoutMs: 120_000, everyMs: 250 });
}

async function startDemo(lab: Lab): Promise<void> {
  const api = labApi(lab);
  if (!await api.find("network.get", { vni: DEMO_VNI })) {
    await api.call("network.add", { vni: DEMO_VNI, ...DEMO_NETWORK });
  }
  const [vm] = await api.list("vm.get", { vm: DEMO });
  if (!vm) await api.call("vm.define", { xml: await makeGuest(lab, { name: DEMO, vni: DEMO_VNI, screen: true }) });
  if (vm?.state !== "start") await api.call("vm.state.set", { vm: DEMO, state: "start", wait: true });
}

/** With `bare`, it stops once the hosts have booted and their cluster file is written. */
export async function labUp(request: LabRequest & { bare: boolean }, report: (line: string) => void): Promise<Lab> {
  const executable = executablePath();
  if (!executable) throw new Refusal("invalid", 'The hosts need an executable: run "make build", then dist/pvc lab up');
  // The hosts' files must be readable by their own unprivileged users, whatever the caller's mask.
  Deno.umask(0o022);
  const lab = await claimLab(request, report);
  await withLock(labPath(lab), async () => {
    await startHosts(lab, executable, report);
    replaceFile(labPath(lab, "cluster.yaml"), stringify(clusterFileOf(lab), { schema: "yaml-1.1" }), 0o600);
    if (request.bare) return report(`The hosts are up; their cluster file is ${labPath(lab, "cluster.yaml")}`);
    await bootstrap(lab, report);
    await restartForwarder(lab);
    await makeNodesReady(lab);
    report(`Starting the VM ${DEMO}`);
    await startDemo(lab);
    report(`The lab is up. To use it: eval "$(${labCommand(lab.name, "env")})"`);
  });
  return lab;
}
