/** Debian systems for guests, built from packages once and kept in the lab's cache. */

import { createHash } from "node:crypto";
import { existsSync, mkdirSync, renameSync } from "node:fs";
import { runProgram } from "../../src/host/program.ts";
import { withLock } from "../../src/lab/files.ts";
import { CACHE_DIRECTORY } from "../../src/lab/layout.ts";
import { debianSources } from "../../src/lab/root.ts";
import cloudImageScript from "./cloud_image.sh" with { type: "text" };
import liveSystemScript from "./live_system.sh" with { type: "text" };

const DIRECTORY = `${CACHE_DIRECTORY}/cloud-image`;

/** `product` is what the script leaves in its work directory. */
function builtOnce(buildScript: string, product: string): Promise<string> {
  mkdirSync(DIRECTORY, { recursive: true });
  return withLock(DIRECTORY, async () => {
    const image = `${DIRECTORY}/debian-${
      createHash("sha256").update(buildScript).digest("hex").slice(0, 12)
    }.${product}`;
    if (existsSync(image)) return image;
    console.log("Building a Debian system, once; this takes a few minutes");
    const work = `${DIRECTORY}/work`;
    await runProgram("rm", ["-rf", "--one-file-system", work], { timeoutMs: 600_000 });
    mkdirSync(work);
    const targets = await runProgram("apt-get", ["indextargets", "--format", "$(ORIGIN)|$(REPO_URI)|$(CODENAME)"]);
    const input = debianSources(targets).join("\n") + "\n";
    await runProgram("sh", ["-c", buildScript, "sh", work], { input, timeoutMs: 2 * 3_600_000 });
    renameSync(`${work}/${product}`, image);
    return image;
  });
}

/** The path of a raw disk of 1 GiB, with Debian's own cloud-init. */
export const debianCloudImage = (): Promise<string> => builtOnce(cloudImageScript, "disk");

/** The directory of a system for an installer to copy. */
export const debianLiveSystem = (): Promise<string> => builtOnce(liveSystemScript, "result");
