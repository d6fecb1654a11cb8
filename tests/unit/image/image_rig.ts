/** The CLI and the API on a twin cluster. Only raw disks can be read here. */

import { Buffer } from "node:buffer";
import type { Storage } from "../../twins/ceph/storage.ts";
import { type CliRig, cliTest } from "../cli/cli_rig.ts";

export const KEY = `ssh-ed25519 ${
  Buffer.concat([Buffer.from("\0\0\0\x0bssh-ed25519\0\0\0\x20"), Buffer.alloc(32, 7)]).toString("base64")
} me@laptop`;

export interface ImageRig extends CliRig {
  storage: Storage;
  /** Returns its path. */
  file(name: string, content: string | Uint8Array): string;
  volumes(): string[];
}

export function imageTest(name: string, test: (rig: ImageRig) => Promise<void>): void {
  cliTest(name, (cli) =>
    test({
      ...cli,
      storage: cli.rig.twins.ceph.storage,
      volumes: () => cli.rig.twins.ceph.storage.paths(),
      file(name, content) {
        Deno.writeFileSync(`${cli.directory}/${name}`, Buffer.from(content));
        return `${cli.directory}/${name}`;
      },
    }));
}

export const rawDisk = (kib: number): Buffer => Buffer.alloc(kib * 1024, `disk of ${kib} KiB;`);

export async function addNetwork({ rig }: Pick<CliRig, "rig">, vni: number): Promise<void> {
  await rig.ok("POST", `/network/${vni}`, {
    description: `net${vni}`,
    nettype: "managed",
    ip4_network: `10.77.${vni}.0/24`,
    dhcp4: "true",
    dhcp4_start: `10.77.${vni}.100`,
    dhcp4_end: `10.77.${vni}.199`,
  });
}
