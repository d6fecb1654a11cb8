import assert from "node:assert/strict";
import { parseConfig } from "../../../src/model/config/config.ts";
import { bmcAccessOf, isCoordinator, nodeAddress } from "../../../src/model/config/node_identity.ts";

const network = (name, third, selection = "by-id") =>
  `    ${name}:
      domain: ${name}.local
      device: eth${third}
      node_ip_selection: ${selection}
      ipv4: { netmask: 23, network_address: 10.0.${third}.0, floating_address: 10.0.${third}.250 }
`;
const CONFIG = `cluster:
  name: test
  coordinator_nodes: [hv1, hv2.example.org]
  networks:
${network("upstream", 0, "10.0.1.7")}${network("cluster", 2)}${network("storage", 4)}ceph:
  secret_uuid: 7c1d2e3f-4a5b-4c6d-8e7f-901234567890
autobackup:
`;
const parse = (extra = "") => parseConfig(CONFIG + extra, "pvc.conf");

Deno.test("a config that says nothing of fencing waits as long as PVC does, and recovers nothing", () => {
  const { timer, fencing } = parse();
  assert.equal(timer.keepalive_interval * (fencing.intervals.fence_intervals + fencing.intervals.saving_throws), 60);
  assert.deepEqual(fencing.actions, { successful_fence: "none", failed_fence: "none" });
});

Deno.test("yes and no are booleans, and text that looks like a number stays as written", () => {
  const config = parse(
    "logging: { debug_logging: yes }\nfencing:\n  ipmi: { hostname: 'lom{node_id}', username: no, password: 0123 }\n",
  );
  assert.equal(config.logging.debug_logging, true);
  const { host, username, password } = bmcAccessOf(config, "rack2hv07");
  assert.deepEqual([host, username, password], ["lom07", "no", "0123"]);
});

Deno.test("a wrong or missing key is named with its file and line", () => {
  assert.throws(
    () => parse("timer:\n  keepalive_interval: soon\n"),
    /pvc.conf, line 24: timer.keepalive_interval: .*number/,
  );
  assert.throws(
    () => parseConfig(CONFIG.replace("  name: test\n", ""), "f"),
    /line 1: cluster.name: this key is required/,
  );
  assert.throws(
    () => parseConfig(CONFIG.replace("10.0.2.250", "10.9.2.250"), "f"),
    /floating_address: give an address inside/,
  );
  assert.throws(() => parse("a:\u00a01\nb: 2\n"), /line 23: this is a no-break space/);
  assert.throws(() => parse("a: [\n"), /not valid YAML/);
});

Deno.test("a node's address is fixed, or its number's host address", () => {
  const config = parse();
  assert.equal(nodeAddress(config, "upstream", "hv3"), "10.0.1.7");
  assert.equal(nodeAddress(config, "cluster", "dc1hv300"), "10.0.3.44");
  assert.throws(() => nodeAddress(config, "cluster", "hv250"), /no address of its own/);
  assert.throws(() => nodeAddress(config, "cluster", "alpha"), /needs a number in the host name/);
  assert.deepEqual(["hv1", "hv2", "hv3"].map((node) => isCoordinator(config, node)), [true, true, false]);
});

Deno.test("a misspelt key is refused, and any other unknown key is ignored with a warning", () => {
  assert.throws(
    () => parse("timer:\n  keepalive_intervall: 1\n"),
    /line 24: timer.keepalive_intervall: .*mean keepalive_interval\?/,
  );
  const warnings = [];
  parseConfig(`${CONFIG}site_notes: rack 4\n`, "f", (warning) => warnings.push(warning));
  assert.deepEqual(warnings, ["f, line 23: site_notes: there is no such key, so it is ignored"]);
});
