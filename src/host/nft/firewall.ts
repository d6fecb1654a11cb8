/** Keeps the cluster's nftables table loaded, and tries users' rules where they can do no harm. */

import { createHash } from "node:crypto";
import { mkdir, readFile, writeFile } from "node:fs/promises";
import type { Config } from "../../model/config/config.ts";
import { aclRuleProblem, closedAcl } from "../../model/network/acl_rule.ts";
import type { Acl } from "../../model/records/network.ts";
import { Refusal } from "../../model/refusal.ts";
import type { Firewall, Problems } from "../guest_networking.ts";
import { readNetSetting } from "../ip/sysctl.ts";
import { runProgram, tryProgram } from "../program.ts";
import { block, renderRuleset, ruleLine, TABLE } from "./ruleset.ts";

const TIMEOUT_MS = 20_000;

/**
 * Loads rules for real, in a network namespace that ends with the call. Resolves to nft's objection, if it has one. That
 * namespace has no devices and no DNS, so a rule cannot come to depend on either.
 */
export async function tryAclRules(rules: readonly string[]): Promise<string | undefined> {
  const problem = rules.map(aclRuleProblem).find(Boolean);
  if (problem) return problem;
  const chains = [
    ...block("chain acl", rules.map(ruleLine)),
    ...block("chain hooked", ["type filter hook forward priority 0", "jump acl"]),
  ];
  const input = [...block(`table ${TABLE}`, chains), ""].join("\n");
  const { code, stderr } = await tryProgram("unshare", ["--net", "nft", "-f", "-"], { input, timeoutMs: TIMEOUT_MS });
  if (code === 0) return undefined;
  const objection = /Error: (.*)/.exec(stderr)?.[1];
  if (objection) return objection.replace("Could not process rule: ", "the kernel cannot use it in a filter: ");
  throw new Refusal(
    "unavailable",
    `Cannot check the rule with nft: ${stderr.trim()}. Check that nftables is installed.`,
  );
}

export function nftFirewall(config: Config): Firewall {
  const directory = config.path.dynamic_directory;
  /** What was loaded and how nft then listed it. A new daemon reads it too, and so leaves the table's counters alone. */
  const sealPath = `${directory}/nftables.seal`;
  /** By the rules' text. */
  let verdicts = new Map<string, string | undefined>();

  async function sealOf(script: string): Promise<string> {
    const list = ["--stateless", "list", "table", ...TABLE.split(" ")];
    const { stdout } = await tryProgram("nft", list, { timeoutMs: TIMEOUT_MS });
    return createHash("sha256").update(script).update(stdout).digest("hex");
  }

  async function load(script: string): Promise<void> {
    if (await readFile(sealPath, "utf8").catch(() => "") === await sealOf(script)) return;
    await runProgram("nft", ["-f", "-"], { input: script, timeoutMs: TIMEOUT_MS });
    await mkdir(directory, { recursive: true });
    await writeFile(sealPath, await sealOf(script));
  }

  const rulesOf = (acl: Acl): string[] => [...acl.in, ...acl.out].map(({ rule }) => rule);

  return {
    async ensure(networks, acls) {
      const hostRoutes = readNetSetting("ipv4/ip_forward") === 1;
      const attempt = async (): Promise<Problems> => {
        const problems: Problems = new Map();
        const usable = acls.map((acl) => {
          const problem = rulesOf(acl).map(aclRuleProblem).find(Boolean) ?? verdicts.get(rulesOf(acl).join("\n"));
          if (!problem) return acl;
          problems.set(acl.vni, `nothing is routed, since its ACL cannot be loaded: ${problem}`);
          return closedAcl(acl.vni);
        });
        await load(renderRuleset({ config, networks, acls: usable, hostRoutes }));
        return problems;
      };
      try {
        return await attempt();
      } catch {
        // Another node's nft passed these rules. This one, or its kernel, may be older.
        verdicts = new Map();
        for (const rules of acls.map(rulesOf)) verdicts.set(rules.join("\n"), await tryAclRules(rules));
        return await attempt();
      }
    },
  };
}
