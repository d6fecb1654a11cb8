/** Whatever a parser of users' text is given, it returns or refuses. Binary formats have their own properties. */

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readFileSync } from "node:fs";
import * as fc from "fast-check";
import { stringify } from "yaml";
import { readBackup } from "../../../src/cluster/cluster_backup/file.ts";
import { parseLeases } from "../../../src/host/dnsmasq/files.ts";
import { mailAddresses } from "../../../src/host/mail.ts";
import { Malformed } from "../../../src/model/backup/byte_reader.ts";
import { checkDatestring } from "../../../src/model/backup/datestring.ts";
import { parseChecksums } from "../../../src/model/backup/manifest.ts";
import { withDiffApplied } from "../../../src/model/backup/xml_diff.ts";
import type { EntryKind } from "../../../src/model/catalogue/entries.ts";
import { checkMacTemplate } from "../../../src/model/catalogue/mac_template.ts";
import { parseScriptArguments } from "../../../src/model/catalogue/script_arguments.ts";
import { parseSshKeys } from "../../../src/model/cloud_init/ssh_keys.ts";
import { readNetworkConfig, readUserData } from "../../../src/model/cloud_init/user_data.ts";
import { clusterFileSchema } from "../../../src/model/config/cluster_file.ts";
import { parseConfig } from "../../../src/model/config/config.ts";
import { footprintOf, readDomain } from "../../../src/model/domain/read.ts";
import { parseDevice } from "../../../src/model/domain/devices.ts";
import { parseDurationMs } from "../../../src/model/values/duration.ts";
import { canonicalUuid, checkName } from "../../../src/model/values/names.ts";
import { readAclRule } from "../../../src/model/network/acl_rule.ts";
import { canonicalMac, readAddress, readDnsName, readSubnet } from "../../../src/model/network/addresses.ts";
import { parseOlderConfig } from "../../../src/model/config/older/translate.ts";
import { parseDeviceSpec } from "../../../src/model/storage/osd_device.ts";
import { readManifest } from "../../../src/model/ova/manifest.ts";
import { readOvf } from "../../../src/model/ova/ovf.ts";
import { tarMembers } from "../../../src/model/ova/tar.ts";
import { entryFromPvc, readPvcCatalogue } from "../../../src/model/pvc_backup/catalogue.ts";
import { CATALOGUE_PATH, pvcBackupPaths, readPvcBackup } from "../../../src/model/pvc_backup/tree.ts";
import { Refusal } from "../../../src/model/refusal.ts";
import { parseSize } from "../../../src/model/values/size.ts";
import { decodeText } from "../../../src/model/text/decode.ts";
import { parseYamlFile, readYaml } from "../../../src/model/text/yaml_file.ts";
import { limitTest } from "../../../src/roles/api/request/matching.ts";
import { bodyPairs, queryPairs } from "../../../src/roles/api/request/wire_params.ts";
import { tarOf } from "../../rig/ova.ts";
import { sampleWithCatalogue } from "../../rig/pvc_api_mock.ts";
import { sampleInput } from "../deploy/sample_cluster.ts";

const sample = (name: string): string => readFileSync(new URL(`../../samples/${name}`, import.meta.url), "utf8");
const RUNS = { numRuns: Number(Deno.env.get("PVC_PARSER_RUNS") ?? 150), seed: 1 };
const SSH_KEY = `ssh-ed25519 ${Buffer.from(`\0\0\0\x0bssh-ed25519\0\0\0\x20${"k".repeat(32)}`).toString("base64")} me`;
const BACKUP = { "/schema/version": "100", "/pvc/acls/1": '{"format":1,"value":{"vni":1,"in":[],"out":[]}}' };

function readPvcEntries(text: string): unknown[] {
  const all = readPvcCatalogue(text);
  return Object.entries(all).flatMap(([kind, rows]) => rows.map((row) => entryFromPvc(kind as EntryKind, row, all)));
}

/** Each with a text that it accepts. */
const PARSERS: Record<string, [string, (text: string) => unknown]> = {
  "pvc.conf": [sample("pvc.conf"), (text) => parseConfig(text, "f")],
  "pvcnoded.yaml": [sample("pvcnoded.yaml"), (text) => parseOlderConfig({ node: readYaml(text, "f") })],
  "pvcapid.yaml": [sample("pvcapid.yaml"), (text) => parseOlderConfig({ api: readYaml(text, "f") })],
  "cluster file": [stringify(sampleInput()), (text) => parseYamlFile(text, "f", clusterFileSchema)],
  "cluster backup": [JSON.stringify(BACKUP), readBackup],
  "backup of PVC's": ['{"/schema/version": "15", "/nodes/hv1": "coordinator", "/config/x": null}', readPvcBackup],
  "catalogue of PVC's": [pvcBackupPaths(sampleWithCatalogue())[CATALOGUE_PATH], readPvcEntries],
  "domain XML": [sample("domain.xml"), (text) => footprintOf(readDomain(text))],
  "device XML": ["<interface type='bridge'><source bridge='vmbr1'/></interface>", parseDevice],
  "XML diff": ["@@ -1 +1 @@\n-a\n+b", (text) => withDiffApplied("a", text.split("\n"))],
  "OVF": [sample("appliance.ovf"), readOvf],
  "OVA manifest": [`SHA1(a.vmdk)= ${"0".repeat(40)}\n`, readManifest],
  "user data": ["#cloud-config\nusers:\n  - name: zoë\n", readUserData],
  "network config": ["version: 2\nethernets:\n  eth0: { dhcp4: true }\n", readNetworkConfig],
  "SSH key": [SSH_KEY, (text) => parseSshKeys(text, "f")],
  "list of checksums": [`${"0".repeat(64)}  a\n`, parseChecksums],
  "lease file": ["1700000000 52:54:00:00:00:09 10.9.0.9 web *\n", parseLeases],
  "ACL rule": ['tcp dport { 22, 80 } accept comment "web"', readAclRule],
  "IPv4 address": ["10.0.0.1", (text) => readAddress(text, 4, "It")],
  "IPv6 subnet": ["fd00::/64", (text) => readSubnet(text, 6)],
  "IPv4 subnet": ["10.0.0.0/24", (text) => readSubnet(text, 4)],
  "MAC address": ["52:54:00:00:00:09", canonicalMac],
  "MAC template": ["{prefix}:ff:ff:{vmid}{netid}", (text) => checkMacTemplate(text, 2)],
  "DNS name": ["lan.example.org", (text) => readDnsName(text, "It")],
  "name": ["web1", (text) => checkName(text, "name")],
  "UUID": ["0b5c1c0e-6d1f-4c57-9d0a-3f6a1e2b7c11", canonicalUuid],
  "size": ["1.5GiB", parseSize],
  "duration": ["90d", parseDurationMs],
  "date": ["20240229120000", checkDatestring],
  "OSD device": ["detect:INTEL:960GB:0", parseDeviceSpec],
  "script argument": ["a=b", (text) => parseScriptArguments([text])],
  "list of mail addresses": ["ops@example.com, root", (text) => mailAddresses([text])],
  "regular expression": ["^web[0-9]{1,3}$", (text) => limitTest(text)("web1")],
};

const piece = fc.oneof(
  fc.string({ unit: "binary", maxLength: 3 }),
  fc.constantFrom(..."<>&\"':-[]{}*!%#/\\.,= \n\t", "", "-1", "1e999", "9".repeat(40), "null", "[]", "{}", "\uD800"),
  fc.constantFrom("__proto__", "constructor", "&a [*a]", "*a", "<<: 1", "!!binary x", "2024-01-01", "&#0;", "<!--"),
);

/** Each edit replaces a whole word, or a few characters. */
function damaged(text: string) {
  const words = text.split(/([\w.-]+)/);
  const edit = fc.tuple(fc.nat(words.length - 1), piece, fc.option(fc.nat(8)));
  return fc.array(edit, { minLength: 1, maxLength: 3 }).map((edits) =>
    edits.reduce(
      (all, [at, piece, kept]) => all.with(at, kept === null ? piece : all[at].slice(0, kept % 3 && kept) + piece),
      words,
    )
      .join("")
  );
}

for (const [name, [valid, parse]] of Object.entries(PARSERS)) {
  Deno.test(`a damaged ${name} is read or refused, and never crashes its parser`, async () => {
    parse(valid);
    await fc.assert(
      fc.property(damaged(valid), (text) => {
        try {
          parse(text);
        } catch (error) {
          if (!(error instanceof Refusal)) throw error;
        }
      }),
      RUNS,
    );
  });
}

Deno.test("a damaged tar archive gives members of their stated size, or is called malformed", async () => {
  const whole = tarOf(["pax", "13 size=600\n", "x"], ["a.ovf", "a".repeat(600)], ["long", "b.vmdk", "L"], ["b", "b"]);
  const headers = [0, 1024, 2560, 3584];
  const sizesIn = async (archive: Uint8Array): Promise<number[]> => {
    const sizes: number[] = [];
    for await (const { chunks, sizeBytes } of tarMembers([archive])) {
      const lengths = await Array.fromAsync(chunks(), ({ length }) => length);
      assert.equal(lengths.reduce((sum, length) => sum + length, 0), sizeBytes);
      sizes.push(sizeBytes);
    }
    return sizes;
  };
  assert.deepEqual(await sizesIn(whole), [600, 1]);
  // The size, the type, and the data after a header.
  const place = fc.oneof(fc.integer({ min: 124, max: 135 }), fc.constant(156), fc.integer({ min: 512, max: 525 }));
  const byte = fc.oneof(fc.nat(255), fc.constantFrom(0x80, ...Buffer.from("0157xgLKS-")));
  const edits = fc.array(fc.tuple(fc.constantFrom(...headers), place, byte), { maxLength: 3 });
  await fc.assert(
    fc.asyncProperty(edits, fc.option(fc.nat(whole.length), { freq: 2 }), async (edits, length) => {
      const archive = Buffer.from(whole);
      for (const [start, offset, byte] of edits) {
        archive[start + offset] = byte;
        // With a wrong checksum, nothing else would be looked at.
        const header = archive.subarray(start, start + 512).fill(" ", 148, 156);
        header.write(`${header.reduce((sum, one) => sum + one, 0).toString(8).padStart(6, "0")}\0`, 148);
      }
      await sizesIn(archive.subarray(0, length ?? undefined)).catch((error) =>
        assert.ok(error instanceof Malformed, error)
      );
    }),
    RUNS,
  );
});

const anyText = fc.string({ unit: "grapheme" }).filter((text) => !/[\0\r\uFEFF]/.test(text));

Deno.test("text comes back from every encoding and line end that it may be saved in", async () => {
  await fc.assert(
    fc.property(fc.array(anyText), fc.constantFrom("\n", "\r\n", "\r"), (lines, end) => {
      const text = `\uFEFF${["#", ...lines].join(end)}`;
      const forms = [text, text.slice(1)].flatMap((
        one,
      ) => [Buffer.from(one), Buffer.from(one, "utf16le"), Buffer.from(one, "utf16le").swap16()]);
      for (const bytes of forms) assert.equal(decodeText(bytes, "f"), ["#", ...lines].join("\n"));
    }),
    RUNS,
  );
});

Deno.test("parameters arrive as they were sent, in the query, a form or JSON", async () => {
  await fc.assert(
    fc.asyncProperty(fc.dictionary(anyText.map((name) => `p${name}`), anyText), async (params) => {
      const form = new URLSearchParams(params);
      const post = (body) => bodyPairs(new Request("http://a/", { method: "POST", body }));
      const json = new Blob([JSON.stringify(params)], { type: "application/json" });
      for (const pairs of [queryPairs(new Request(`http://a/?${form}`)), await post(form), await post(json)]) {
        assert.deepEqual(pairs.map(([name, value]) => [name, value]), Object.entries(params));
      }
    }),
    RUNS,
  );
});
