import assert from "node:assert/strict";
import { parse } from "yaml";
import { addEntry } from "../../../src/cluster/catalogue/entries.ts";
import { addOva } from "../../../src/cluster/catalogue/ovas.ts";
import { guardRules } from "../../../src/policy/metadata_guard.ts";
import { answerGuest } from "../../../src/roles/api/metadata/answer.ts";
import { addNetwork, imageTest, KEY, rawDisk } from "./image_rig.ts";

imageTest("a guest is given its own metadata, in both layouts", async (cli) => {
  const { pvc, file, rig, rig: { cluster } } = cli;
  await Promise.all([addNetwork(cli, 100), addNetwork(cli, 200)]);
  await pvc(["image", "import", "debian", file("disk", rawDisk(64)), "-p", "vms"]);
  await cluster.catalogue.change(async (transaction) => {
    await addEntry(transaction, "userdata", { name: "shared", text: "#!/bin/sh\n" });
  });
  await addOva(cluster, { name: "site", ovf: "", volumes: [] }, { vcpus: 1, memoryMiB: 64 });
  await pvc("provisioner profile modify site --userdata shared");
  const create = ["vm", "create", "--image", "debian", "--network", "100", "--no-start"];
  await pvc([...create, "Web_1", "--ssh-key", KEY, "--user-data", "-"], { input: "#cloud-config\na: b\n" });
  await pvc([...create, "other"]);
  await pvc("vm meta other --profile site");
  const [web, other] = [await rig.vm("Web_1"), await rig.vm("other")];
  const reserve = (vni: number, vm: typeof web, host: number) =>
    rig.ok("POST", `/network/${vni}/lease`, { macaddress: vm.networks[0].mac, ipaddress: `10.77.${vni}.${host}` });
  await reserve(100, web, 11);
  await reserve(100, other, 12);
  await reserve(200, web, 11);
  const ask = (address: string, target: string, method = "GET") => answerGuest(cluster, { method, target, address });
  const text = async (target: string, address = "10.77.100.11"): Promise<string> => {
    const answer = await ask(address, target);
    assert.equal(answer.status, 200, target);
    return answer.text;
  };

  // As cloud-init crawls it. One failed request would discard everything.
  async function crawl(folder: string): Promise<Record<string, unknown>> {
    const entries = (await text(folder)).split("\n").map(async (line) => {
      const item = line.replace(/^(\d+)=.*/, "$1/openssh-key");
      return [line, await (line.endsWith("/") ? crawl : text)(folder + item)];
    });
    return Object.fromEntries(await Promise.all(entries));
  }
  for (const version of (await text("/")).split("\n")) {
    assert.deepEqual(await crawl(`/${version}/`), {
      "meta-data/": {
        ...{ "instance-id": web.uuid, name: "Web_1", profile: "None", hostname: "web-1", "local-hostname": "web-1" },
        ...{ "local-ipv4": "10.77.100.11", mac: web.networks[0].mac, "public-keys/": { "0=key0": KEY } },
      },
      "user-data": "#cloud-config\na: b\n",
    });
  }
  const { "meta-data": metaData, ...rest } = await crawl("/nocloud/");
  assert.deepEqual(parse(`${metaData}`), { "instance-id": web.uuid, "local-hostname": "web-1", "public-keys": [KEY] });
  assert.deepEqual(rest, { "user-data": "#cloud-config\na: b\n", "vendor-data": "", "network-config": "" });

  assert.equal(await text("/latest/meta-data/instance-id", "10.77.100.12"), other.uuid);
  assert.equal(await text("/nocloud/user-data", "10.77.100.12"), "#!/bin/sh\n");
  // An unknown address, and one that is held in a VM's name on a network that the VM is not on.
  for (const address of ["10.77.100.13", "10.77.200.11"]) assert.equal((await ask(address, "/")).status, 404);
  for (const target of ["/latest/constructor", "/latest/meta-data/name/x", "/other"]) {
    assert.equal((await ask("10.77.100.11", target)).status, 404);
  }
  assert.equal((await ask("10.77.100.11", "/latest/api/token", "PUT")).status, 405);

  rig.twins.catalogue.isDown = true;
  assert.equal((await ask("10.77.100.12", "/nocloud/user-data")).status, 503);
  assert.equal(await text("/nocloud/user-data"), "#cloud-config\na: b\n");
});

Deno.test("a port is trusted only with the address of its own guest on its own network", () => {
  const [a, b, twin] = ["52:54:00:00:00:0a", "52:54:00:00:00:0b", "02:54:00:00:00:0b"];
  const port = (index: number, bridge: string, mac: string) => ({ index, bridge, mac: `fe${mac.slice(2)}` });
  const facts = {
    ports: [port(1, "vmbr100", a), port(2, "vmbr100", b), port(3, "vmbr300", a), port(4, "brupstream", b)],
    managedVnis: [100, 200],
    macs: [a, a, b],
    leases: [
      { vni: 100, mac: a, address: "10.0.1.10" },
      { vni: 100, mac: b, address: "10.0.1.11" },
      { vni: 200, mac: a, address: "10.0.2.10" },
      { vni: 100, mac: twin, address: "10.0.1.12" },
    ],
  };
  const [ofA, ofB] = [{ port: 1, address: "10.0.1.10" }, { port: 2, address: "10.0.1.11" }];
  assert.deepEqual(guardRules(facts), { openPorts: [3, 4], guests: [ofA, ofB] });
  assert.deepEqual(guardRules({ ...facts, macs: [a, b, twin] }).guests, [ofA]);
  assert.deepEqual(guardRules({ ...facts, macs: [] }).guests, []);
});
