/** Looks for the lab's secrets wherever they must not be. */

import assert from "node:assert/strict";
import { SECRETS_PATH } from "../../src/deploy/ssh/records.ts";
import { loadLab } from "../../src/lab/record.ts";
import { connection, exec, hostFile, hostNames, LAB_NAME } from "./pvc.ts";

export function labSecrets(): Record<"apiToken" | "bmcPassword" | "zookeeperPassword" | "cookieKey", string> {
  const { apiToken, zookeeperPassword, cookieKey } = JSON.parse(Deno.readTextFileSync(hostFile("hv1", SECRETS_PATH)));
  return { apiToken, zookeeperPassword, cookieKey, bmcPassword: loadLab(LAB_NAME).bmcPassword };
}

async function textOf(path: string): Promise<string> {
  const { PVC_URL, PVC_API_KEY } = connection();
  const response = await fetch(PVC_URL + path, { headers: { "X-Api-Key": PVC_API_KEY, Connection: "close" } });
  const text = await response.text();
  assert.equal(response.status, 200, `${path}: ${text}`);
  return text;
}

/** From each place's name to its text, and to something that the text must hold, which proves that it was read. */
async function places(): Promise<[place: string, text: string, proof: RegExp][]> {
  const replies: Record<string, RegExp> = {
    "/events?follow=false&count=5000": /"type"/,
    "/cluster/audit?count=20000": /"caller"/,
    "/tokens": /bootstrap/,
    "/tasks": /"active"/,
    "/node": /hv1/,
    "/faults": /^\[/,
    "/status": /primary_node/,
    "/metrics": /pvc_/,
  };
  const commands: [string[], RegExp][] = [
    [["journalctl", "--no-pager", "--output=cat"], /Connected to ZooKeeper/],
    [["ps", "-e", "-ww", "-o", "args"], /node run/],
  ];
  const audit: { action: string; target: string }[] = JSON.parse(await textOf("/cluster/audit?limit=^task&count=20"));
  for (const { action, target } of audit) {
    if (action.startsWith("task.")) replies[`/tasks/${target}?log=true`] = /state/;
  }
  for (const host of hostNames()) replies[`/node/${host}/log?lines=2000`] = /data/;
  type Place = [string, string, RegExp];
  return await Promise.all([
    ...Object.entries(replies).map(async ([path, proof]): Promise<Place> => [path, await textOf(path), proof]),
    ...hostNames().flatMap((host) =>
      commands.map(async ([command, proof]): Promise<Place> => [
        `${command[0]} on ${host}`,
        await exec(host, command),
        proof,
      ])
    ),
  ]);
}

/** No secret of the lab's, nor any of `more`, is in a log, an event, the audit trail, a task, a metric or a command line. */
export async function assertNoSecrets(more: Record<string, string> = {}): Promise<void> {
  const secrets = Object.entries({ ...labSecrets(), ...more });
  for (const [place, text, proof] of await places()) {
    assert.ok(proof.test(text), `${place} lacks ${proof}`);
    assert.deepEqual(secrets.filter(([, secret]) => text.includes(secret)).map(([name]) => name), [], place);
  }
}
