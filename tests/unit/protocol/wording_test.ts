/** A refusal is data: each client words its remedy, and no code takes a message apart. */

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { z } from "zod";
import { agentError } from "../../../src/host/hypervisor/libvirt_guests.ts";
import { sentences } from "../../../src/model/text/sentences.ts";
import { flagOf } from "../../../src/protocol/remedies.ts";
import type { Spec } from "../../../src/protocol/spec.ts";
import { SPECS } from "../../../src/protocol/specs/all.ts";
import { apiTest, domainXml, until } from "../roles/api/api_rig.ts";

const SOURCE = new URL("../../../src/", import.meta.url);

/** Without comments. */
function linesOf(folders: RegExp): string[] {
  return readdirSync(SOURCE, { recursive: true, encoding: "utf8" }).filter((file) => /\.tsx?$/.test(file))
    .filter((file) => folders.test(file)).flatMap((file) =>
      readFileSync(new URL(file, SOURCE), "utf8").split("\n").filter((line) => !/^\s*(\/\/|\/?\*)/.test(line))
        .map((line) => `${file}: ${line.trim()}`)
    );
}

const SWITCHES = new Set(
  (SPECS as readonly Spec[]).flatMap(({ params = {} }) => Object.entries(params))
    .filter(([, schema]) => z.safeParse(schema, true).data === true).map(([name]) => flagOf(name)),
);

/** Another program's option stands alone in its quotes. */
const wordsSwitch = (line: string): boolean =>
  Array.from(line.replaceAll(/"--[a-z-]+"/g, "").matchAll(/--[a-z-]+/g)).some(([flag]) => SWITCHES.has(flag));

Deno.test("no message of the server's words a flag that switches a parameter on", () => {
  const samples = ['"Use --force."', '"--overwrite erases them."', '"(--retain-snapshot keeps it)"', 'lvm("--force")'];
  assert.deepEqual(samples.map(wordsSwitch), [true, true, true, false]);
  assert.deepEqual(linesOf(/^(cluster|policy|model|host|store|roles)\//).filter(wordsSwitch), []);
});

const MESSAGE = String.raw`(messageOf\(\w+\)|\b(message|reason|problem|objection)\b)`;
const TAKES_APART = new RegExp(
  String
    .raw`${MESSAGE}\??\.(replace|replaceAll|split|includes|match|startsWith|endsWith)\(|\.(test|exec)\(${MESSAGE}\)`,
);

/** Each reads the words of the outside program or library that is named. */
const READ_OUTSIDE_WORDS = {
  "cli/client/connection_store.ts": "JSON.parse",
  "cli/client/transport.ts": "node:http",
  "cli/files.ts": "Deno",
  "cli/suggestions.ts": "commander",
  "cluster/cluster_backup/file.ts": "JSON.parse",
  "host/hypervisor/libvirt.ts": "libvirt",
  "host/hypervisor/libvirt_guests.ts": "libvirt",
  "host/journal.ts": "journalctl",
  "host/nft/firewall.ts": "nft",
  "host/remote_api.ts": "node:http",
  "model/catalogue/cloud_config.ts": "yaml",
  "model/domain/mistakes.ts": "libvirt",
  "model/text/xml.ts": "xmldom",
  "roles/api/request/matching.ts": "RE2",
};

Deno.test("only the words of an outside program are edited or matched", () => {
  const files = new Set(linesOf(/./).filter((line) => TAKES_APART.test(line)).map((line) => line.split(":")[0]));
  assert.deepEqual([...files].sort(), Object.keys(READ_OUTSIDE_WORDS).sort());
});

Deno.test("a message goes into a longer one whole, with or without its own full stop", () => {
  assert.equal(
    sentences("It failed: Ceph is away.", undefined, "Is it up?", "Try again"),
    "It failed: Ceph is away. Is it up? Try again.",
  );
});

Deno.test("libvirt's adapter tells an agent that is away, or lacks a command, from one that is slow", () => {
  const texts = [
    "Guest agent is not responding: QEMU guest agent is not connected",
    "argument unsupported: QEMU guest agent is not configured",
    "internal error: unable to execute QEMU agent command 'guest-fsfreeze-thaw': The command has been disabled",
    "Guest agent is not responding: Guest agent not available for now",
  ];
  assert.deepEqual(texts.map((text) => Object(agentError(new Error(text))).kind), [
    "no-agent",
    "no-agent",
    "agent-cannot",
    undefined,
  ]);
});

apiTest("what a parameter or a fence would cure is offered as a remedy", async (rig) => {
  const remedyOf = async (...call: Parameters<typeof rig.call>) => {
    const { status, body } = await rig.call(...call);
    assert.equal(status, 400);
    assert.doesNotMatch(body.reason, /--|pvc node fence/);
    return body.remedy?.name ?? `${body.remedy?.id} ${body.remedy?.path.node}`;
  };
  await rig.ok("POST", "/vm", { xml: domainXml("web"), node: "hv2" });
  assert.equal(await remedyOf("POST", "/initialize", { "yes-i-really-mean-it": "yes" }), "overwrite");
  await rig.ok("POST", "/provisioner/template/network", { name: "two" });
  const addNetwork = ["POST", "/provisioner/template/network/two/net", { vni: "cluster" }] as const;
  await rig.ok(...addNetwork);
  assert.equal(await remedyOf(...addNetwork), "permit_duplicate");
  await rig.ok("POST", "/vm/web/state", { state: "start", wait: "true" });
  await rig.twins.start("hv2", "node").stop();
  await until("hv2 is down", async () => (await rig.ok("GET", "/node/hv2"))[0].daemon_state !== "run");
  assert.equal(await remedyOf("POST", "/node/hv2/domain-state", { state: "flush" }), "node.fence hv2");
  assert.equal(await remedyOf("POST", "/vm/web/node", { action: "move", node: "hv1" }), "node.fence hv2");
}, { nodes: 2, coordinators: 1 });
