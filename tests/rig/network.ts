/** Managed networks for tests, and guests on them that take shell commands. */

import assert from "node:assert/strict";
import { api, apiOk, nodes, primary } from "./api.ts";
import { type Guest, makeGuest } from "./guest.ts";
import { type GuestShell, guestShell, shellDevice } from "./guest_shell.ts";
import { waitUntil } from "./time.ts";

export interface TestNetwork extends AsyncDisposable {
  vni: number;
  domain: string;
  subnet: string;
  gateway: string;
}

export interface NetworkGuest extends Guest, GuestShell {
  address: string;
}

/** A network with DHCP in 10.77.N.0/24 and fd77:N::/64, where N is the VNI's last two digits. */
export async function makeNetwork(vni: number): Promise<TestNetwork> {
  const prefix = `10.77.${vni % 100}`;
  if ((await api("GET", `/network/${vni}`)).status === 404) {
    const { message } = await apiOk<{ message: string }>("POST", `/network/${vni}`, {
      description: `net${vni}`,
      nettype: "managed",
      ip4_network: `${prefix}.0/24`,
      ip6_network: `fd77:${vni % 100}::/64`,
      dhcp4: true,
      dhcp4_start: `${prefix}.100`,
      dhcp4_end: `${prefix}.199`,
    });
    assert.doesNotMatch(message, /not in force/);
  }
  return {
    vni,
    domain: `net${vni}.local`,
    subnet: `${prefix}.0/24`,
    gateway: `${prefix}.1`,
    [Symbol.asyncDispose]: async () =>
      void await waitUntil(`network ${vni} to go`, () => apiOk("DELETE", `/network/${vni}`)),
  };
}

/** Resolves once it has its lease. */
export async function makeNetworkGuest(name: string, { vni }: TestNetwork, node: string): Promise<NetworkGuest> {
  await using stack = new AsyncDisposableStack();
  const edit = (xml: string): string => xml.replace("</devices>", `${shellDevice(name)}$&`);
  const guest = stack.use(await makeGuest(name, { node, vni, edit }));
  const shell = guestShell(name);
  // The lease script writes that file last.
  const shown = await waitUntil(
    `${name}'s lease`,
    () => shell.run("test -s /etc/resolv.conf && ip -4 address show eth0"),
  );
  stack.move();
  return { ...guest, ...shell, address: /inet ([\d.]+)/.exec(shown)![1]! };
}

/** Makes another coordinator the primary, and resolves to that one's name. */
export async function changePrimary(to?: string): Promise<string> {
  const name = to ?? (await nodes()).findLast(({ coordinator_state }) => coordinator_state === "secondary")!.name;
  await apiOk("POST", `/node/${name}/coordinator-state`, { state: "primary" });
  await waitUntil(`${name} to be primary`, async () => await primary() === name);
  return name;
}
