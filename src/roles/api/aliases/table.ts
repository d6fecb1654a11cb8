/** The paths and parameters of PVC's earlier APIs, and what each means today. No route knows of them. */

import { DEFAULT_REPLICATION } from "../../../model/storage/pool.ts";
import { isTrue } from "../../../model/values/on_off.ts";
import type { Pair } from "../request/wire_params.ts";

/** An old request, to be changed into a present one. */
export class OldCall {
  constructor(public method: string, public path: string, public pairs: Pair[]) {}

  get(name: string): string | undefined {
    return this.pairs.find(([one]) => one === name)?.[1];
  }

  has(name: string): boolean {
    return this.get(name) !== undefined;
  }

  /** In these calls a flag was true by being present. */
  isSet(flag: string): boolean {
    return this.get(flag) === "" || isTrue(this.get(flag) ?? "");
  }

  set(name: string, value: string): void {
    this.pairs = [...this.pairs.filter(([one]) => one !== name), [name, value]];
  }

  /** Where both are given, the present name counts. */
  rename(old: string, present: string): void {
    if (!this.has(present)) this.pairs = this.pairs.map((pair) => pair[0] === old ? [present, pair[1]] : pair);
  }
}

export interface Alias {
  methods: string;
  path: string;
  /** The present path, with the same `{names}`. Left out, it has not changed. */
  movedTo?: string;
  /** From old names to present ones. */
  renamed?: Record<string, string>;
  /** For a parameter that PVC 1.0.3 requires, and that was not there before. */
  defaults?: Record<string, string>;
  other?: { note: string; change(call: OldCall): void };
}

const CEPH = "/storage/ceph";
const SNAPSHOT = "{pool}/{volume}/{snapshot}";
const CONFIRMATION = { yes_i_really_mean_it: "yes-i-really-mean-it" };
const TEMPLATE = "/provisioner/template";
const SYSTEM_TEMPLATE = { start_with_node: "node_autostart" };
const PROFILE = { disk_template: "storage_template", userdata_template: "userdata" };
const PROFILE_TYPE = { profile_type: "provisioner" };

function metaWithoutXml(call: OldCall): void {
  if (call.has("xml") || !["limit", "selector", "autostart", "no-autostart"].some((name) => call.has(name))) return;
  call.path += "/meta";
  if (call.isSet("no-autostart")) call.set("autostart", "false");
}

function permanentMove(call: OldCall): void {
  if (call.isSet("force")) call.set("force", "true");
  if (call.get("action") === "migrate" && call.isSet("permanent")) call.set("action", "move");
}

function cloneFromSource(call: OldCall): void {
  const [pool, source] = [call.get("pool"), call.get("source_volume")];
  // Dots alone would lead to another route.
  if (!pool || !source || [pool, source].some((name) => /^\.\.?$/.test(name))) return;
  call.path += `/${encodeURIComponent(pool.toWellFormed())}/${encodeURIComponent(source.toWellFormed())}/clone`;
  call.rename("volume", "new_volume");
}

export const ALIASES: readonly Alias[] = [
  { methods: "POST", path: "/auth/login", movedTo: "/login" },
  {
    methods: "GET POST",
    path: "/auth/logout",
    movedTo: "/logout",
    other: { note: "Also by GET", change: (call) => void (call.method = "POST") },
  },

  { methods: "POST", path: "/node/{node}/coordinator-state", renamed: { "coordinator-state": "state" } },
  { methods: "POST", path: "/node/{node}/domain-state", renamed: { "domain-state": "state" } },
  {
    methods: "POST",
    path: "/vm/{vm}",
    other: { note: "Without xml it is /vm/{vm}/meta, and takes no-autostart", change: metaWithoutXml },
  },
  { methods: "POST", path: "/vm/{vm}/node", other: { note: "migrate with permanent is move", change: permanentMove } },
  { methods: "GET POST", path: "/network/{vni}/dhcp", movedTo: "/network/{vni}/lease" },
  { methods: "GET POST DELETE", path: "/network/{vni}/dhcp/{mac}", movedTo: "/network/{vni}/lease/{mac}" },

  { methods: "GET", path: CEPH, movedTo: `${CEPH}/status` },
  { methods: "GET", path: `${CEPH}/df`, movedTo: `${CEPH}/utilization` },
  { methods: "POST", path: `${CEPH}/cluster-option`, movedTo: `${CEPH}/option` },
  { methods: "DELETE", path: `${CEPH}/osd/{osdid}`, renamed: CONFIRMATION },
  { methods: "DELETE", path: `${CEPH}/pool/{pool}`, renamed: CONFIRMATION },
  { methods: "POST", path: `${CEPH}/pool`, defaults: { replcfg: DEFAULT_REPLICATION } },
  { methods: "POST", path: `${CEPH}/volume`, other: { note: "With source_volume it clones", change: cloneFromSource } },
  { methods: "PUT", path: `${CEPH}/volume/{pool}/{volume}`, renamed: { name: "new_name", size: "new_size" } },
  { methods: "GET POST", path: `${CEPH}/volume/snapshot`, movedTo: `${CEPH}/snapshot` },
  { methods: "GET DELETE", path: `${CEPH}/volume/snapshot/${SNAPSHOT}`, movedTo: `${CEPH}/snapshot/${SNAPSHOT}` },

  { methods: "POST", path: `${TEMPLATE}/system`, renamed: SYSTEM_TEMPLATE },
  { methods: "POST PUT", path: `${TEMPLATE}/system/{template}`, renamed: SYSTEM_TEMPLATE },
  { methods: "GET", path: `${TEMPLATE}/userdata`, movedTo: "/provisioner/userdata", renamed: { name: "limit" } },
  { methods: "POST", path: `${TEMPLATE}/userdata`, movedTo: "/provisioner/userdata" },
  { methods: "GET POST PUT DELETE", path: `${TEMPLATE}/userdata/{name}`, movedTo: "/provisioner/userdata/{name}" },
  { methods: "POST", path: "/provisioner/profile", renamed: PROFILE, defaults: PROFILE_TYPE },
  { methods: "POST PUT", path: "/provisioner/profile/{profile}", renamed: PROFILE, defaults: PROFILE_TYPE },
  { methods: "GET", path: "/provisioner/status", movedTo: "/tasks" },
  { methods: "GET", path: "/provisioner/status/{task_id}", movedTo: "/tasks/{task_id}" },
];
