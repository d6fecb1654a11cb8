/** The names that exist in the cluster, by the placeholder that stands for one, as in `<vm>`. */

import type { Cli } from "./cli.ts";
import { GLANCE } from "./client/api_client.ts";
import { readConnections } from "./client/connection_store.ts";

type Source = (cli: Cli) => Promise<string[]>;

const names = (items: { name: string }[]): string[] => items.map(({ name }) => name);
const vnis: Source = async ({ api }) => (await api.list("network.list", {}, GLANCE)).map(({ vni }) => String(vni));

const SOURCES = new Map<string, Source>(Object.entries<Source>({
  vm: ({ api }) => api.list("vm.list", {}, GLANCE).then(names),
  node: ({ api }) => api.list("node.list", {}, GLANCE).then(names),
  pool: ({ api }) => api.list("storage.pool.list", {}, GLANCE).then(names),
  osdid: async ({ api }) => (await api.list("storage.osd.list", {}, GLANCE)).map(({ id }) => id),
  network: vnis,
  vni: vnis,
  image: ({ api }) => api.list("image.list", {}, GLANCE).then(names),
  profile: ({ api }) => api.list("provisioner.profile.list", {}, GLANCE).then(names),
  connection: async ({ terminal }) => [...(await readConnections(terminal)).keys()],
}));

/** Names are only ever a hint, so a cluster that does not answer has none. */
export async function knownNames(cli: Cli, placeholder: string): Promise<string[]> {
  return await SOURCES.get(placeholder)?.(cli).catch(() => []) ?? [];
}
