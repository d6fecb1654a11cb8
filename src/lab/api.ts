/** The lab's API, through its own forwarder. */

import { Client } from "../protocol/client.ts";
import { type Lab, localUrl } from "./layout.ts";
import { accessOf } from "./record.ts";

const TIMEOUT_MS = 120_000;

export function labApi(lab: Lab): Client {
  const server = localUrl(lab);
  return new Client({
    async send({ method, target, form }) {
      const headers = { "X-Api-Key": accessOf(lab).token };
      const response = await fetch(server + target, {
        method,
        headers,
        body: form,
        signal: AbortSignal.timeout(TIMEOUT_MS),
      });
      return { status: response.status, text: await response.text(), server };
    },
  });
}
