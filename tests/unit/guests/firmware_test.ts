/** UEFI variables and TPMs go wherever their VM goes, and are never blank in silence. */

import assert from "node:assert/strict";
import { findTpm } from "../../../src/cluster/firmware/tpm_volumes.ts";
import { findVm } from "../../../src/cluster/vm/find.ts";
import { NVRAM_DIRECTORY, tpmDirectoryOf } from "../../../src/host/firmware/firmware_files.ts";
import { stateVolumesIn } from "../../../src/model/domain/volumes.ts";
import { tpmStateIn, variablesFile } from "../../twins/firmware.ts";
import { type CliRig, cliTest } from "../cli/cli_rig.ts";
import { domainXml, until } from "../roles/api/api_rig.ts";

const UUID = "11111111-2222-4333-8444-555555555555";
const TPM = `<tpm model="tpm-crb"><backend type="emulator" version="2.0"/></tpm>`;

function ownXml(name: string, { nvram = "", more = "" } = {}): string {
  return domainXml(name, { more }).replace("<os>", `<os firmware="efi">${nvram}`).replace("</devices>", `${TPM}$&`);
}

/** As the guest would. */
function store({ rig: { twins, cluster } }: CliRig, name: string, value: number): void {
  const { uuid, owner, xml } = findVm(cluster.store, name);
  assert.ok(twins.node(owner).firmware.writeTpm(uuid, value));
  twins.ceph.storage.content(stateVolumesIn(xml).nvram!).write(200, Uint8Array.of(value));
}

/** What its variables and its TPM hold. */
async function stateOf({ rig: { twins, cluster } }: CliRig, name: string): Promise<[number, number]> {
  const { nvram, tpm } = stateVolumesIn(findVm(cluster.store, name).xml);
  return [twins.ceph.storage.read(nvram!)[200]!, tpmStateIn(twins.ceph, (await findTpm(cluster.ceph, tpm!))!.volume)];
}

function firmwareTest(rule: string, body: (cli: CliRig) => Promise<void>): void {
  cliTest(rule, async (cli) => {
    await cli.pvc("vm create a --firmware uefi-secure --tpm --disk 1M --target hv1");
    store(cli, "a", 1);
    await body(cli);
  });
}

firmwareTest(
  "a rollback brings back the state of its snapshot, also after the TPM has changed volumes",
  async (cli) => {
    const { pvc, rig: { twins, cluster } } = cli;
    await pvc("vm snapshot create a one");
    twins.hypervisors.storesArrival = ({ host, uuid }) => twins.node(host.name).firmware.writeTpm(uuid, 1);
    await pvc("vm move a --target hv2 --wait");
    store(cli, "a", 2);
    assert.deepEqual(await stateOf(cli, "a"), [2, 2]);
    await pvc("vm stop a -y");
    await until("no node has the spare", () => !findVm(cluster.store, "a").tpmSpare);
    await pvc("vm snapshot rollback a one -y");
    await pvc("vm start a --wait");
    assert.deepEqual(await stateOf(cli, "a"), [1, 1]);
  },
);

firmwareTest("a clone has the variables, and the TPM only if that is asked for", async (cli) => {
  await cli.pvc("vm clone a fresh --start");
  await cli.pvc("vm clone a same --keep-tpm --start");
  assert.deepEqual([await stateOf(cli, "fresh"), await stateOf(cli, "same")], [[1, 0], [1, 1]]);
  store(cli, "same", 2);
  assert.deepEqual(await stateOf(cli, "a"), [1, 1]);
});

firmwareTest("a removal takes the state along, and a namesake begins anew", async (cli) => {
  await cli.pvc("vm remove a -y");
  assert.deepEqual(cli.rig.twins.ceph.storage.paths(), []);
  cli.rig.twins.node("hv1").firmware.files.set(`${NVRAM_DIRECTORY}/a_VARS.fd`, variablesFile("x".repeat(101)));
  await cli.rig.startVm("a", { xml: ownXml("a"), node: "hv1" });
  assert.deepEqual(await stateOf(cli, "a"), [0, 0]);
});

firmwareTest("with its state gone, a VM does not start until that is reset", async (cli) => {
  const { pvc, run, rig: { twins, cluster } } = cli;
  const { nvram, tpm } = stateVolumesIn(findVm(cluster.store, "a").xml);
  assert.match((await run("vm firmware reset a -y")).error, /Stop it first/);
  for (
    const [volume, message, flag, left] of [[tpm![0]!, /TPM is gone/, "--tpm", [1, 0]], [
      nvram!,
      /variables are gone/,
      "--variables",
      [0, 1],
    ]] as const
  ) {
    await pvc("vm stop a -y");
    assert.match((await run(`storage volume remove ${volume.replace("/", " ")} -y`)).error, /VM "a"/);
    const content = twins.ceph.storage.content(volume);
    content.zero(0, content.sizeBytes);
    assert.match((await run("vm start a --wait")).error, message);
    assert.deepEqual(twins.hypervisors.qemus(), []);
    await pvc("vm stop a -y");
    await pvc(`vm firmware reset a ${flag} -y`);
    await pvc("vm start a --wait");
    assert.deepEqual(await stateOf(cli, "a"), left);
    store(cli, "a", 1);
  }
});

firmwareTest("a target that cannot mount the TPM gets no guest", async (cli) => {
  cli.rig.twins.node("hv2").firmware.refusesMount = "no loop device";
  assert.match((await cli.run("vm move a --target hv2 --force-live --wait")).error, /no loop device/);
  assert.deepEqual([(await cli.rig.vm("a")).node, await stateOf(cli, "a")], ["hv1", [1, 1]]);
});

firmwareTest("XML that leaves the state volumes out keeps them, and no other VM may name them", async (cli) => {
  const { xml, uuid } = await cli.rig.vm("a");
  await cli.rig.ok("PUT", "/vm/a", { xml: xml.replace(/<metadata>.*<\/metadata>/s, "") });
  assert.deepEqual(await stateOf(cli, "a"), [1, 1]);
  const thief = xml.replace("<name>a<", "<name>b<").replace(uuid, UUID);
  assert.match((await cli.rig.call("POST", "/vm", { xml: thief })).body.message, /VM "a"/);
});

cliTest(
  "a backup of the cluster from before a VM's first start takes neither its state nor its machine",
  async (cli) => {
    const { pvc, rig, directory } = cli;
    await rig.ok("POST", "/vm", { xml: domainXml("a") });
    await pvc(`cluster backup -f ${directory}/backup`);
    await rig.ok("PUT", "/vm/a", { xml: ownXml("a") });
    await pvc("vm start a --wait");
    store(cli, "a", 3);
    await pvc(`cluster restore -f ${directory}/backup -y`);
    assert.deepEqual(await stateOf(cli, "a"), [3, 3]);
    assert.equal((await rig.vm("a")).machine, "pc-q35-7.2");
  },
);

cliTest("a user's own XML has its NVRAM file and its TPM taken over from its node", async (cli) => {
  const { firmware } = cli.rig.twins.node("hv2");
  const file = variablesFile("mine");
  file[200] = 7;
  firmware.files.set("/srv/a.fd", file);
  firmware.localTpms.set(tpmDirectoryOf(UUID), 7);
  await cli.rig.ok("POST", "/vm", {
    xml: ownXml("a", { nvram: "<nvram>/srv/a.fd</nvram>", more: `<uuid>${UUID}</uuid>` }),
    node: "hv2",
  });
  await cli.pvc("vm move a --target hv3 --wait");
  await cli.pvc("vm start a --wait");
  assert.deepEqual(await stateOf(cli, "a"), [7, 7]);
  assert.deepEqual([firmware.files.size, firmware.localTpms.size], [0, 0]);
  assert.match(cli.rig.twins.hypervisors.qemus()[0]!.xml, /<nvram type="network">.*persistent_state="yes"/s);
});
