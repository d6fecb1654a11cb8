import assert from "node:assert/strict";
import { Cli } from "../../../src/cli/cli.ts";
import { fileContent, multipartBody } from "../../../src/cli/client/upload.ts";
import { systemClock } from "../../../src/host/clock.ts";
import { runProgram } from "../../../src/host/program.ts";
import { listen } from "../../../src/roles/api/server/listen.ts";
import { logTwin } from "../../twins/log.ts";
import { TOKEN } from "../roles/api/api_rig.ts";
import { cliTest, run, testTerminal } from "./cli_rig.ts";

const NO_URL = { env: { PVC_URL: undefined } };

cliTest("connections are stored in PVC's file, privately, and keys show only on request", async (cli) => {
  const { run, pvc, port, directory } = cli;
  await pvc(`connection add one -a 127.0.0.1 -p ${port} -k -`, { input: `${TOKEN}\n` });
  const stored = {
    local: { cfgfile: "/etc/pvc/pvc.conf" },
    one: { api_key: TOKEN, description: "N/A", host: "127.0.0.1", port, scheme: "http" },
  };
  assert.equal(await Deno.readTextFile(`${directory}/pvc.json`), `${JSON.stringify(stored, null, 4)}\n`);
  assert.equal((await Deno.stat(`${directory}/pvc.json`)).mode! & 0o777, 0o600);
  assert.equal(await pvc("-c one node list hv1 -f raw", { env: { PVC_API_KEY: "wrong" } }), "hv1\n");
  assert.ok(!(await pvc("connection list -f json")).includes(TOKEN));
  assert.ok((await pvc("connection list -k")).includes(TOKEN));
  const env = { PVC_CONFIG_FILE: `${directory}/none` };
  assert.match(await pvc("connection detail", { env }), /^one +N\/A +100% +hv\d/m);
  assert.match((await run("vm list", { env: { PVC_CONNECTION: "one" } })).error, /both name a cluster/);
  assert.match((await run("vm list", { env: { ...env, ...NO_URL.env } })).error, /No cluster is chosen/);
  await pvc("connection remove one");
  assert.match((await run("-c one vm list")).error, /no connection "one"/);
});

cliTest("a store that cannot be read is never overwritten", async ({ run, directory }) => {
  await Deno.writeTextFile(`${directory}/pvc.json`, `{"a": secret`);
  const { code, error } = await run("connection add b -a 127.0.0.1");
  assert.equal(code, 1);
  assert.match(error, /not valid JSON/);
  assert.doesNotMatch(error, /secret/);
  assert.equal(await Deno.readTextFile(`${directory}/pvc.json`), `{"a": secret`);
});

async function makeCertificates(cwd: string): Promise<void> {
  const make = (name: string, more: string): Promise<string> => {
    const args = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=${name} -keyout ${name}.key`;
    return runProgram("openssl", `${args} -out ${name}.pem ${more}`.trim().split(" "), { cwd });
  };
  await Promise.all([make("ca", ""), make("other", "")]);
  await make("api", "-CA ca.pem -CAkey ca.key -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE");
}

cliTest("TLS is verified against the cluster's CA, except on the node itself", async ({ rig, run, pvc, directory }) => {
  await makeCertificates(directory);
  const ssl = { enabled: true, certificate: `${directory}/api.pem`, private_key: `${directory}/api.key` };
  const api = { ...rig.cluster.config.api, ssl, listen: { address: "127.0.0.1", port: 0 } };
  await using server = await listen(rig.api, { config: { api }, clock: systemClock, log: logTwin() });
  const { port } = server.addr;
  const PVC_URL = `https://127.0.0.1:${port}`;
  const list = "node list hv1 -f raw";
  for (const PVC_CA_FILE of [undefined, `${directory}/other.pem`]) {
    assert.match((await run(list, { env: { PVC_URL, PVC_CA_FILE } })).error, /Cannot trust.*--ca-file/);
  }
  assert.equal(await pvc(list, { env: { PVC_URL, PVC_CA_FILE: `${directory}/ca.pem` } }), "hv1\n");
  assert.equal(await pvc(list, { env: { PVC_URL, PVC_CLIENT_VERIFY_SSL: "False" } }), "hv1\n");
  await pvc(`connection add one -a 127.0.0.1 -p ${port} -k ${TOKEN} --ca-file ${directory}/ca.pem`);
  assert.equal(await pvc(`-c one ${list}`), "hv1\n");
  await pvc(`connection add misnamed -a localhost -p ${port} -k ${TOKEN} --ca-file ${directory}/ca.pem`);
  assert.match((await run(`-c misnamed ${list}`)).error, /Cannot trust/);
  const PVC_CONFIG_FILE = `${directory}/pvc.conf`;
  await Deno.writeTextFile(PVC_CONFIG_FILE, JSON.stringify({ api: { ...api, listen: { port } } }));
  assert.equal(await pvc(list, { env: { ...NO_URL.env, PVC_CONFIG_FILE } }), "hv1\n");
});

function serve(handler: Deno.ServeHandler) {
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, handler);
  return Object.assign(server, { env: { PVC_URL: `http://127.0.0.1:${server.addr.port}` } });
}

Deno.test("a read is tried three times, and a write that arrived only once", async () => {
  const methods: string[] = [];
  await using server = serve(({ method }) => {
    methods.push(method);
    return Response.json({ message: "Cut off" }, { status: 503 });
  });
  for (const args of ["vm list", "vm start a"]) assert.equal((await run(args, server)).error, "Cut off\n");
  assert.deepEqual(methods, ["GET", "GET", "GET", "POST"]);
});

Deno.test("an upload is one multipart part with a length, and reports its progress", async () => {
  const content = Uint8Array.from({ length: 2_500_000 }, (_, index) => index % 251);
  const path = await Deno.makeTempFile();
  await Deno.writeFile(path, content);
  let received: Uint8Array | undefined;
  await using server = serve(async (request) => {
    const message = `${new URL(request.url).search} ${Number(request.headers.get("Content-Length")) > content.length}`;
    received = await ((await request.formData()).get("file") as File).bytes();
    return Response.json({ message });
  });
  const sent: number[] = [];
  const { api } = new Cli(testTerminal(server).terminal);
  const upload = multipartBody(await fileContent(path), (bytes) => sent.push(bytes));
  const reply = await api.call("image.import", { image: "a", pool: "b" }, { upload }).finally(() => Deno.remove(path));
  assert.equal(reply.message, "?pool=b true");
  assert.deepEqual(received, content);
  assert.ok(sent.length > 1 && sent.at(-1) === content.length);
});
