import assert from "node:assert/strict";
import { X509Certificate } from "node:crypto";
import * as fc from "fast-check";
import { run, script } from "../../../src/deploy/ssh/remote.ts";
import { currentCertificates, newSecrets } from "../../../src/deploy/steps/secrets.ts";
import { sampleSetup } from "./sample_cluster.ts";
import { thisMachine } from "./this_machine.ts";

Deno.test("any words reach a remote script unchanged", async () => {
  const word = fc.string({ unit: fc.constantFrom(..."'\"\\$`;&|<>*?~#!(){} \n\taé-") });
  await fc.assert(
    fc.asyncProperty(fc.array(word, { minLength: 1 }), async (words) => {
      const printed = await run(thisMachine, script(`printf '%s\\0' "$@"`, ...words));
      assert.deepEqual(printed.split("\0").slice(0, -1), words);
    }),
    { numRuns: 40 },
  );
});

Deno.test("certificates are signed by the cluster, kept on a rerun, and issued again for a new name", async () => {
  const setup = sampleSetup();
  setup.secrets = await newSecrets(thisMachine, setup.file);
  const issue = (held = {}) => currentCertificates(thisMachine, setup, setup.members[0]!, held);
  const first = await issue();
  const api = new X509Certificate(first.api!.certificate);
  assert.ok(api.verify(new X509Certificate(setup.secrets.authority.certificate).publicKey));
  for (const name of ["192.0.2.250", "10.0.1.250", "127.0.0.1", "DNS:hv1.upstream.local"]) {
    assert.ok(api.subjectAltName?.includes(name), name);
  }
  assert.deepEqual(await issue(first), first);

  setup.file.networks.upstream.floating_address = "192.0.2.200";
  const moved = await issue(first);
  assert.deepEqual(moved.libvirt, first.libvirt);
  assert.match(new X509Certificate(moved.api!.certificate).subjectAltName!, /192\.0\.2\.200/);
});
