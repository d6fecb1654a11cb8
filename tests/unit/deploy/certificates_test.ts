import assert from "node:assert/strict";
import { X509Certificate } from "node:crypto";
import { run, script } from "../../../src/deploy/ssh/remote.ts";
import { currentAuthority, currentCertificates, newSecrets } from "../../../src/deploy/steps/secrets.ts";
import { certificateCheck } from "../../../src/host/checks/certificates.ts";
import { hostProbe } from "../../../src/host/checks/probe.ts";
import { sampleSetup } from "./sample_cluster.ts";
import { thisMachine } from "./this_machine.ts";

const DAY_MS = 24 * 3600 * 1000;
const endMs = (certificate: string): number => Date.parse(new X509Certificate(certificate).validTo);

Deno.test("an authority near its end is extended, and nodes with the old one and the new one trust each other", async () => {
  const setup = sampleSetup();
  const { authority: young } = await newSecrets(thisMachine, setup.file);
  assert.equal(await currentAuthority(thisMachine, young), young);
  const shorten = script('openssl x509 -in <(echo "$1") -key <(echo "$2") -days 30', young.certificate, young.key);
  const old = { ...young, certificate: await run(thisMachine, shorten) };
  const extended = await currentAuthority(thisMachine, old);
  assert.ok(endMs(extended.certificate) > Date.now() + 7000 * DAY_MS);
  for (const [issuer, verifier] of [[old, extended], [extended, old]] as const) {
    const secrets = { ...setup.secrets, authority: issuer };
    const { libvirt } = await currentCertificates(thisMachine, { ...setup, secrets }, setup.members[0]!, {});
    const verify = 'openssl verify -x509_strict -CAfile <(echo "$1") <<<"$2"';
    assert.match(await run(thisMachine, script(verify, verifier.certificate, libvirt!.certificate)), /OK/);
  }
});

Deno.test("a certificate raises a fault 90 days before its end, and a grave one 14 days before", async () => {
  const root = await Deno.makeTempDir();
  await using stack = new AsyncDisposableStack();
  stack.defer(() => Deno.remove(root, { recursive: true }));
  const setup = sampleSetup();
  const secrets = await newSecrets(thisMachine, setup.file);
  const { api } = await currentCertificates(thisMachine, { ...setup, secrets }, setup.members[0]!, {});
  await Deno.writeTextFile(`${root}/ca.pem`, secrets.authority.certificate);
  await Deno.writeTextFile(`${root}/api.pem`, api!.certificate);
  const checkAt = (daysLeft: number, paths = ["/ca.pem", "/absent.pem", "/api.pem"]) =>
    certificateCheck({ ...hostProbe, root }, paths, () => endMs(api!.certificate) - daysLeft * DAY_MS).run();
  const results = await Promise.all([91, 89, 13, -1].map((days) => checkAt(days)));
  assert.deepEqual(results.map(({ healthDelta }) => healthDelta), [0, 10, 50, 50]);
  assert.match(results[1]!.message, /^\/api.pem expires on \d{4}-/);
  assert.match(results[3]!.message, /^\/api.pem expired on/);
  assert.equal((await checkAt(0, ["/absent.pem"])).healthDelta, 0);
  await Deno.writeTextFile(`${root}/api.pem`, "cut short");
  await assert.rejects(checkAt(91), /\/api.pem is not a certificate/);
});
