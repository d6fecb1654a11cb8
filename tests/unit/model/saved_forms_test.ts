/** Each kind of file that users bring, as editors save it and as web pages hand it over. */

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readFileSync } from "node:fs";
import { readNetworkConfig, readUserData } from "../../../src/model/cloud_init/user_data.ts";
import { clusterFileSchema } from "../../../src/model/config/cluster_file.ts";
import { parseConfig } from "../../../src/model/config/config.ts";
import { readDomain } from "../../../src/model/domain/read.ts";
import { readOvf } from "../../../src/model/ova/ovf.ts";
import { pvcBackupPaths } from "../../../src/model/pvc_backup/tree.ts";
import { decodeText } from "../../../src/model/text/decode.ts";
import { parseYamlFile } from "../../../src/model/text/yaml_file.ts";

const sample = (path: string): string => readFileSync(new URL(`../../../${path}`, import.meta.url), "utf8");
const readClusterFile = (text: string) => parseYamlFile(text, "east.yaml", clusterFileSchema);

const READERS: Record<string, (text: string) => unknown> = {
  "src/deploy/commands/example_cluster.yaml": readClusterFile,
  "tests/samples/pvc.conf": (text) => parseConfig(text, "pvc.conf"),
  "tests/samples/domain.xml": readDomain,
  "tests/tables/ovf/virtualbox.ovf": readOvf,
  "tests/samples/pvc/backup.json": pvcBackupPaths,
  "examples/provisioner/multipart.userdata": readUserData,
};

const windows = (text: string): string => `\uFEFF${text.replaceAll("\n", "\r\n")}`;

const FORMS: Record<string, (text: string) => Uint8Array> = {
  "a byte-order mark and CRLF": (text) => Buffer.from(windows(text)),
  "UTF-16LE": (text) => Buffer.from(windows(text), "utf16le"),
  "UTF-16BE": (text) => Buffer.from(windows(text), "utf16le").swap16(),
  "UTF-16 with no mark": (text) => Buffer.from(text, "utf16le"),
  "CR alone": (text) => Buffer.from(text.replaceAll("\n", "\r")),
  "blank lines above": (text) => Buffer.from(`\n\n${text}`),
};

for (const [path, read] of Object.entries(READERS)) {
  Deno.test(`${path} reads the same however it is saved`, () => {
    const text = sample(path);
    for (const [form, save] of Object.entries(FORMS)) {
      assert.deepEqual(read(decodeText(save(text), path)), read(text), form);
    }
  });
}

Deno.test("a no-break space that would change the meaning of cloud-init's YAML is named with its line", () => {
  for (
    const [yaml, line] of [
      ["hostname:_web\nfqdn: web.example", 2],
      ["chpasswd:\n__expire: false", 3],
      ["chpasswd:\n  expire:_false", 3],
      ["users:\n  -_name: admin", 3],
      ["packages:\n  -_curl\n  -_git", 3],
      ["packages:\n__- curl", 3],
    ] as const
  ) {
    const text = `#cloud-config\n${yaml.replaceAll("_", "\u00a0")}\n`;
    for (const read of [readUserData, readNetworkConfig]) {
      assert.throws(() => read(text), new RegExp(`line ${line}: this is a no-break space`), yaml);
    }
  }
});

Deno.test("a no-break space in a value stays", () => {
  const text = "#cloud-config\nfinal_message: 5_km\nx: |\n  a\n  _note: b\ny: '-_'\n".replaceAll(/_(?!m)/g, "\u00a0");
  assert.equal(readUserData(text), text);
});

Deno.test("an empty file and an empty value are called that", () => {
  for (const read of [readDomain, readOvf]) assert.throws(() => read(" \n"), /is empty/);
  const nameless = sample("src/deploy/commands/example_cluster.yaml").replace(/^name: .*/m, "name:");
  assert.throws(() => readClusterFile(nameless), /name: this key is required; give it a value/);
});
