/** A BMC over IPMI 2.0, through ipmitool. */

import type { BmcAccess } from "../../model/config/bmc_access.ts";
import { messageOf } from "../../model/refusal.ts";
import { tryProgram } from "../program.ts";
import type { Bmc } from "./bmc.ts";
import { answersIpmi } from "./ipmi_ping.ts";

type IpmiAccess = Extract<BmcAccess, { driver: "ipmi" }>;

/** A BMC that says nothing for this long is dead. */
const SILENCE_MS = 3000;
/** One that has answered may take this long over its login and the command. */
const COMMAND_MS = 8000;

export function ipmiBmc({ host, port, username, password, cipherSuite }: IpmiAccess): Bmc {
  const login = ["-I", "lanplus", "-H", host, "-p", String(port), "-U", username, "-E", "-N", "1", "-R", "2"];
  if (cipherSuite !== undefined) login.push("-C", String(cipherSuite));
  // ipmitool prefers the first of these, so both are set.
  const env = { IPMITOOL_PASSWORD: password, IPMI_PASSWORD: password };

  async function chassisPower(action: "status" | "on" | "off"): Promise<string> {
    const verb = action === "status" ? "read the power" : `turn the power ${action}`;
    try {
      await answersIpmi(host, port, SILENCE_MS);
      const args = [...login, "chassis", "power", action];
      const { code, stdout, stderr } = await tryProgram("ipmitool", args, { env, timeoutMs: COMMAND_MS });
      if (code === 0) return stdout;
      const hint = /session/i.test(stderr) ? ". Check username, password and cipher_suite under fencing.ipmi" : "";
      throw new Error(stderr.trim().replaceAll(/\s*\n\s*/g, "; ") + hint);
    } catch (error) {
      throw new Error(`Cannot ${verb} by IPMI at ${host}: ${messageOf(error)}`, { cause: error });
    }
  }

  return {
    async power() {
      const answer = await chassisPower("status");
      const state = /^Chassis Power is (on|off)$/m.exec(answer)?.[1];
      if (state === "on" || state === "off") return state;
      throw new Error(`The BMC at ${host} gave no power state: ${answer.trim()}`);
    },
    setPower: async (state) => void await chassisPower(state),
  };
}
