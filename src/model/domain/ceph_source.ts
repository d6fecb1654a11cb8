/** How a domain's XML leads QEMU to a volume. */

import type { Config } from "../config/config.ts";
import { monitorHosts } from "../config/node_identity.ts";
import { addChild, type Element } from "../text/xml.ts";

/** `volume` is `pool/name` or `pool/name@snapshot`. */
export function addCephSource(parent: Element, config: Config, volume: string, after?: Element): Element {
  const [name = "", snapshot] = volume.split("@");
  const source = addChild(parent, "source", { protocol: "rbd", name }, after);
  for (const host of monitorHosts(config)) {
    addChild(source, "host", { name: host, port: String(config.ceph.monitor_port) });
  }
  if (snapshot !== undefined) addChild(source, "snapshot", { name: snapshot });
  return source;
}

export function addCephAuth(parent: Element, config: Config, after?: Element): Element {
  const auth = addChild(parent, "auth", { username: "libvirt" }, after);
  addChild(auth, "secret", { type: "ceph", uuid: config.ceph.secret_uuid });
  return auth;
}
