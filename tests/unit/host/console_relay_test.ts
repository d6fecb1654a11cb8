import assert from "node:assert/strict";
import { once } from "node:events";
import { Duplex, PassThrough } from "node:stream";
import { dialConsole } from "../../../src/host/console/relay_client.ts";
import { listenForConsoles } from "../../../src/host/console/relay_server.ts";
import { MAX_BACKLOG_BYTES, SharedPort } from "../../../src/host/console/shared_port.ts";
import { runProgram } from "../../../src/host/program.ts";
import { consolesOf } from "../../../src/model/domain/consoles.ts";

const REQUEST = { uuid: "a-uuid", kind: "serial" } as const;
const LOOSE = { sanitizeOps: false, sanitizeResources: false };

/** Without `signer`, it is a CA. */
async function issue(directory: string, name: string, signer?: string) {
  const [key, cert] = [`${directory}/${name}.key`, `${directory}/${name}.pem`];
  const signing = signer ? `-CA ${signer}.pem -CAkey ${signer}.key -addext basicConstraints=CA:false` : "-days 2";
  const options = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes ${signing}`.split(" ");
  const names = ["-subj", `/CN=${name}`, "-addext", "subjectAltName=DNS:localhost"];
  await runProgram("openssl", [...options, ...names, "-keyout", key, "-out", cert], { cwd: directory });
  return { key: await Deno.readTextFile(key), cert: await Deno.readTextFile(cert) };
}

async function nextText(stream: Duplex): Promise<string> {
  const data = once(stream, "data");
  stream.resume();
  return String((await data)[0]);
}

Deno.test("only libvirt's key from the cluster's CA opens a console", LOOSE, async () => {
  const directory = await Deno.makeTempDir();
  const { cert: ca } = await issue(directory, "ca");
  await issue(directory, "other-ca");
  const keysOf = async (name: string, signer = "ca") => ({ ca, ...await issue(directory, name, signer) });
  let opened = 0;
  const open = () => (opened++, Promise.resolve(new PassThrough()));
  const relay = await listenForConsoles({ host: "localhost", port: 0, keys: await keysOf("libvirt.hv1") }, open);
  try {
    const address = { host: "localhost", port: relay.port };
    for (const keys of [await keysOf("qemu.hv2"), await keysOf("libvirt.hv3", "other-ca"), { ca }, undefined]) {
      await assert.rejects(dialConsole({ ...address, keys }, REQUEST), /Cannot reach the consoles on localhost/);
    }
    assert.equal(opened, 0);
    const stream = await dialConsole({ ...address, keys: await keysOf("libvirt.hv2") }, REQUEST);
    stream.write("hello");
    assert.equal(await nextText(stream), "hello");
  } finally {
    relay.close();
    await Deno.remove(directory, { recursive: true });
  }
});

Deno.test("the relay passes on a refusal and the first bytes, and closes the device with its user", LOOSE, async () => {
  const device = new PassThrough();
  device.write("RFB 003.008\n");
  const relay = await listenForConsoles(
    { host: "127.0.0.1", port: 0 },
    ({ kind }) => kind === "vnc" ? Promise.resolve(device) : Promise.reject(new Error("it has no serial port")),
  );
  try {
    const address = { host: "127.0.0.1", port: relay.port };
    await assert.rejects(dialConsole(address, REQUEST), { kind: "invalid", message: "it has no serial port" });
    const stream = await dialConsole(address, { ...REQUEST, kind: "vnc" });
    assert.equal(await nextText(stream), "RFB 003.008\n");
    stream.destroy();
    await once(device, "close");
  } finally {
    relay.close();
  }
});

Deno.test("a shared port drops a user who does not read, and closes with the last one", async () => {
  const device = new Duplex({ read() {}, write: (_chunk, _encoding, done) => done() });
  const port = new SharedPort(device);
  const [reader, sleeper] = [port.join(), port.join()];
  for (const text of ["x".repeat(MAX_BACKLOG_BYTES + 1), "more"]) {
    const next = nextText(reader);
    device.push(text);
    assert.equal((await next).length, text.length);
  }
  assert.deepEqual([sleeper.destroyed, port.isOpen], [true, true]);
  reader.destroy();
  assert.equal(port.isOpen, false);
});

Deno.test("the serial console is the port that is logged, and only ever a pseudo-terminal", () => {
  const domain = (devices: string) => consolesOf(`<domain><name>a</name><devices>${devices}</devices></domain>`);
  const port = (type: string, path: string, more = "") =>
    `<serial type="${type}"><source path="${path}"/>${more}</serial>`;
  assert.deepEqual(
    domain(
      `${port("pty", "/dev/pts/1")}${
        port("pty", "/dev/pts/2", "<log/>")
      }<graphics type="spice"/><graphics type="vnc"/>`,
    ),
    { serialPath: "/dev/pts/2", vncIndex: 1 },
  );
  assert.deepEqual(domain(port("file", "/var/log/a")), { serialPath: undefined, vncIndex: undefined });
});
