/** Keeps an ACL rule to one statement that judges packets inside its own chain. nft itself checks the rest. */

import type { Acl } from "../records/network.ts";
import { Refusal } from "../refusal.ts";

const MAX_RULE_CHARACTERS = 4096;

/** These lead to other chains, make or change objects of the table, or send a packet elsewhere. */
const REACHING_WORDS = /(?<![\w-])(jump|goto|include|define|meter|flow|dup|fwd|queue|notrack)(?![\w-])/;
/** A rewritten address or port would no longer be the one that the cluster's own rules have judged. */
const REWRITING = /(?<!\b(mark|dscp|priority|maxseg size) +)(?<![\w-])set(?![\w-])/;

function bracesMatch(text: string): boolean {
  let depth = 0;
  for (const character of text) {
    if (character === "{") depth++;
    else if (character === "}" && --depth < 0) return false;
  }
  return depth === 0;
}

/** Why a rule may not go into the table, if so. */
export function aclRuleProblem(rule: string): string | undefined {
  if (rule.trim() === "") return "it is empty";
  if (rule.length > MAX_RULE_CHARACTERS) return `it is longer than ${MAX_RULE_CHARACTERS} characters`;
  if (/[\p{Cc}\p{Cs}]/u.test(rule)) return "it has a line break or a control character";
  const bare = rule.replaceAll(/"[^"\\$]*"/g, " ");
  const stray = /[^\w .,:/{}()[\]!=<>&|^*+@-]/u.exec(bare)?.[0];
  if (stray === '"') return "a quotation mark is not closed, or has $ or \\ inside";
  if (stray) return `it has the character ${JSON.stringify(stray)} outside quotation marks`;
  if (!bracesMatch(bare)) return "its braces do not match";
  const word = REACHING_WORDS.exec(bare)?.[0];
  if (word) return `"${word}" would reach outside the network's own chain`;
  if (/@(?!(ll|nh|th|ih) *,)/.test(bare)) return "a named set lies outside the network's own chain";
  if (REWRITING.test(bare)) return "a rule may set only a mark, a priority, DSCP or TCP's segment size";
  return undefined;
}

export function refuseAclRule(rule: string, problem: string): Refusal {
  const advice = 'Give one nftables rule, such as "tcp dport 22 accept"';
  return new Refusal("invalid", `Cannot use the rule ${JSON.stringify(rule.slice(0, 200))}: ${problem}. ${advice}.`);
}

export function readAclRule(text: string): string {
  const rule = text.trim().replaceAll("\t", " ").replace(/ *;$/, "");
  const problem = aclRuleProblem(rule);
  if (problem) throw refuseAclRule(text, problem);
  return rule;
}

/** Takes the place of an ACL that cannot be used. */
export function closedAcl(vni: number): Acl {
  const rules = [{ description: "closed", rule: "drop" }];
  return { vni, in: rules, out: rules };
}
