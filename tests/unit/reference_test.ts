import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { configKeys, configPage } from "../../scripts/reference/config_page.ts";
import { referenceFiles } from "../../scripts/reference/files.ts";
import { parseConfig } from "../../src/model/config/config.ts";
import { ROUTES } from "../../src/roles/api/routes/all.ts";
import { apiTest } from "./roles/api/api_rig.ts";

Deno.test("the reference pages are those that the code gives", async () => {
  for (const [path, text] of Object.entries(await referenceFiles())) {
    assert.ok(
      readFileSync(new URL(`../../${path}`, import.meta.url), "utf8") === text,
      `${path} is old. Run: make docs`,
    );
  }
});

Deno.test("every key of the config that has an effect says what it is for", () => {
  assert.ok(configKeys().length > 100);
  assert.deepEqual(configKeys().filter(({ type, meaning }) => type && !meaning).map(({ key }) => key), []);
});

Deno.test("the shortest config in the reference loads", () => {
  const [, example] = /```yaml\n(.*?)```/s.exec(configPage())!;
  assert.equal(parseConfig(example, "example", assert.fail).cluster.networks.storage.device, "eno2");
});

apiTest("the API's own page has every route, needs no token, and loads nothing", async (rig) => {
  const response = await rig.api.fetch(new Request("http://api.test/api/v1/docs"));
  const page = await response.text();
  for (const { method, path } of ROUTES) {
    assert.ok(page.includes(`<b>${method.toUpperCase()}</b><code>${path}</code>`), path);
  }
  assert.match(page, /<code>force_live<\/code><\/td><td>boolean<\/td><td>false<\/td><td>Never shut/);
  assert.match(page, /\/storage\/ceph\/df/);
  assert.doesNotMatch(page, /<script|<link|<img|src=|href="(?!#|openapi\.json)|url\(|\[object/);
});
