/** The section `fencing` of `pvc.conf`. */

import { z } from "zod";
import { count, enabled, port, text, unused } from "./values.ts";

const fenceAction = z.string().toLowerCase().pipe(z.enum(["migrate", "none"])).default("none");

export const fencing = z.object({
  disable_on_ipmi_failure: unused,
  intervals: z.object({
    fence_intervals: count.default(6).describe(
      "Missed keepalives before a node is in doubt. 0 turns automatic fencing off",
    ),
    saving_throws: count.default(6).describe("Further missed keepalives before it is dead"),
    suicide_intervals: count.default(0).describe(
      "Above 0, the watchdog resets a host after this many failed keepalives",
    ),
    /** PVC read this spelling, and did nothing with it. */
    suicide_interval: unused,
  }).prefault({}),
  actions: z.object({
    successful_fence: fenceAction.describe("Whether VMs restart elsewhere after a confirmed power cut"),
    failed_fence: fenceAction.describe("Whether they do without one"),
  }).prefault({}),
  driver: z.enum(["ipmi", "redfish", "none"]).optional().describe(
    "Left out, it is whichever of the two sections is there",
  ),
  ipmi: z.object({
    hostname: text.describe("This node's BMC. `{node_id}` is the node's number"),
    port: port.default(623).describe("The BMC's UDP port"),
    username: z.string().describe("A user who may switch the power"),
    password: z.string().describe("That user's password"),
    cipher_suite: count.optional().describe("Left out, ipmitool chooses"),
  }).optional(),
  redfish: z.object({
    url: z.string().regex(/^https?:\/\/\S+$/, "give the BMC's address, such as https://hv{node_id}-lom.example")
      .describe("This node's BMC. `{node_id}` is the node's number"),
    username: z.string().describe("A user who may switch the power"),
    password: z.string().describe("That user's password"),
    verify_tls: enabled.describe("Verify the BMC's certificate"),
    ca_file: text.optional().describe("The CA to verify it against"),
    system: text.optional().describe("Which system, on a BMC that has several"),
  }).optional(),
  watchdog_device: text.default("/dev/watchdog").describe("For `suicide_intervals`"),
}).superRefine((section, context) => {
  if (section.driver === undefined || section.driver === "none" || section[section.driver]) return;
  context.addIssue({ code: "custom", path: ["driver"], message: `add the section fencing.${section.driver}` });
});
