/** Makes a small ISO 9660 file system. Not with xorriso: Debian 12's crashes now and then. */

import { dirname } from "node:path";
import { runProgram } from "./program.ts";

export async function isoImage(label: string, files: Record<string, string>): Promise<Uint8Array> {
  // Only its owner can enter it, and the files may hold secrets.
  const directory = await Deno.makeTempDir({ prefix: "pvc-seed-" });
  try {
    for (const [name, text] of Object.entries(files)) {
      await Deno.mkdir(dirname(`${directory}/tree/${name}`), { recursive: true });
      await Deno.writeTextFile(`${directory}/tree/${name}`, text);
    }
    const options = ["-quiet", "-volid", label, "-input-charset", "utf-8", "-joliet", "-rock", "-o", "image", "tree"];
    await runProgram("genisoimage", options, { cwd: directory });
    return await Deno.readFile(`${directory}/image`);
  } finally {
    await Deno.remove(directory, { recursive: true });
  }
}
