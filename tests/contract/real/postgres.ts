/** A PostgreSQL server of the tests' own, on a lab host's loopback. The cluster's is left alone. */

import { connect, createServer, type Socket } from "node:net";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { databasesScript } from "../../../src/deploy/services/database.ts";
import type { DatabaseAccess } from "../../../src/host/postgres/connection.ts";
import { runProgram } from "../../../src/host/program.ts";

const PORT = 15432;
const PROGRAMS = `/usr/lib/postgresql/${readdirSync("/usr/lib/postgresql")[0]}/bin`;

function asPostgres(program: string, args: string[], input?: string): Promise<string> {
  return runProgram("runuser", ["-u", "postgres", "--", `${PROGRAMS}/${program}`, ...args], { input, cwd: "/" });
}

export class ScratchPostgres {
  #directory = "";
  #databaseCount = 0;

  async start(): Promise<void> {
    this.#directory = `/tmp/pvc-postgres-${crypto.randomUUID()}`;
    await asPostgres("initdb", [
      "--no-sync",
      "--encoding=UTF8",
      "--locale=C",
      "--auth-host=scram-sha-256",
      this.#directory,
    ]);
    const options = `-p ${PORT} -h 127.0.0.1 -k ${this.#directory} -c fsync=off -c shared_buffers=16MB`;
    await asPostgres("pg_ctl", ["start", "-D", this.#directory, "-l", `${this.#directory}/log`, "-o", options]);
  }

  async stop(): Promise<void> {
    await asPostgres("pg_ctl", ["stop", "-D", this.#directory, "-m", "immediate"]);
    await Deno.remove(this.#directory, { recursive: true });
  }

  /** Runs a script as the superuser, whose own commits wait for no standby. */
  async psql(script: string, database = "postgres"): Promise<string> {
    const args = ["-XAtq", "-v", "ON_ERROR_STOP=1", "-h", this.#directory, "-p", String(PORT), database];
    return (await asPostgres("psql", args, `SET synchronous_commit = local;\n${script}`)).trim();
  }

  /** It is made as bootstrap makes the cluster's, with a login that would break careless quoting. */
  async newDatabase(): Promise<DatabaseAccess> {
    const login = { database: `test ${++this.#databaseCount}`, username: `o'"brien`, password: "é'\\ `id` :x" };
    await this.psql(databasesScript([login]));
    return { hosts: ["127.0.0.1"], port: PORT, ...login };
  }
}

/** A way to the server that breaks once, at a commit: before the server hears of it, or before the client is told. */
export async function lossyWire(access: DatabaseAccess, loses: "request" | "reply") {
  const wire = { access, hasBroken: false, [Symbol.dispose]: () => void proxy.close() };
  const proxy = createServer((client: Socket) => {
    const server = connect(access.port, "127.0.0.1");
    const cut = (): void => [client, server].forEach((socket) => socket.destroy());
    for (const socket of [client, server]) socket.on("error", cut).on("close", cut);
    const forward = (from: Socket, to: Socket, breaks: boolean): void =>
      void from.on("data", (bytes) => {
        if (!breaks || wire.hasBroken || !bytes.toString("latin1").toLowerCase().includes("commit\0")) {
          return void to.write(bytes);
        }
        wire.hasBroken = true;
        cut();
      });
    forward(client, server, loses === "request");
    forward(server, client, loses === "reply");
  });
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  wire.access = { ...access, port: (proxy.address() as { port: number }).port };
  return wire;
}
