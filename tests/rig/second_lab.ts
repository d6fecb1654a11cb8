/** Another cluster, of one node, on the lab's upstream network. */

import { runProgram } from "../../src/host/program.ts";
import { commandOn } from "../../src/lab/exec.ts";
import { readIfPresent } from "../../src/lab/files.ts";
import { API_PORT, floatingAddress, hostPath, type Lab, labPath, localUrl } from "../../src/lab/layout.ts";
import { accessOf, loadHost, loadLab } from "../../src/lab/record.ts";
import { LAB_NAME, PVC, pvc } from "./pvc.ts";

export const secondLabOf = (first: string): string => `${first.slice(0, 8)}-dr`;
const NAME = secondLabOf(LAB_NAME);

/** The arguments by which a command names a lab as a destination. The last two are its CA. */
export function destinationOf(lab: Lab): string[] {
  return [
    ...[`https://${floatingAddress(lab, "upstream")}:${API_PORT}/api/v1`, "-k", accessOf(lab).token],
    ...["--destination-ca-file", labPath(lab, "access", "ca.pem")],
  ];
}

/** `stack` takes it down again. */
export async function startSecondLab(stack: AsyncDisposableStack, executable = PVC) {
  const lab = (...args: string[]) =>
    runProgram(executable, ["lab", ...args, "--name", NAME], { cwd: "/", timeoutMs: 600_000 });
  stack.defer(async () => void await lab("down"));
  await lab("up", "--nodes", "1", "--port", String(loadLab(LAB_NAME).port + 500));
  const [second, host] = [loadLab(NAME), loadHost(NAME, "hv1")];
  const connection = { PVC_URL: localUrl(second), PVC_API_KEY: accessOf(second).token };
  const file = (path: string): string => hostPath(host, `root${path}`);

  /** What varies goes in as `$1` and so on. */
  function script(text: string, ...values: string[]): Promise<string> {
    const [program, ...args] = commandOn(host, ["bash", "-ec", `set -o pipefail; ${text}`, "bash", ...values]);
    return runProgram(program, args, { timeoutMs: 120_000 });
  }

  return {
    name: NAME,
    connection,
    destination: destinationOf(second),
    pvc: (...args: string[]) => pvc(args, { env: connection }),
    script,
    file,
    serialLog: (vm: string) => readIfPresent(file(`/var/log/libvirt/${vm}.log`)) ?? "",
    sha256Of: async (volume: string) => (await script('rbd export "$1" - | sha256sum', volume)).slice(0, 64),
  };
}
