import { quoteForShell, type Remote } from "../../../src/deploy/ssh/remote.ts";
import { tryProgram } from "../../../src/host/program.ts";

/** Hands the command to a shell, as sshd does. */
export const thisMachine: Remote = {
  name: "here",
  attempt: (command, options) => tryProgram("sh", ["-c", quoteForShell(command)], options),
};
