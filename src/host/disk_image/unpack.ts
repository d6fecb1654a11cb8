/** Unpacks a compressed stream with Debian's own programs, which also find a stream that is damaged or cut short. */

import { Refusal } from "../../model/refusal.ts";
import type { Packing } from "../../model/storage/disk_image.ts";
import { spawnProgram } from "../program.ts";

/** A file can ask for any amount of memory. This covers the strongest settings that are in use. */
const OPTIONS: Record<Packing, string[]> = {
  gzip: [],
  bzip2: [],
  xz: ["--memlimit-decompress=1GiB"],
  zstd: ["--memory=1024MB"],
};
/** gzip says so of padding after a whole stream. */
const WARNING = 2;

export async function* unpacked(packing: Packing, chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const child = spawnProgram(packing, ["-dc", ...OPTIONS[packing]], { stdin: "piped", env: { LC_ALL: "C" } });
  const complaint = new Response(child.stderr).text();
  const feeding = (async () => {
    const writer = child.stdin.getWriter();
    try {
      // The program's own complaint says why it has stopped reading.
      for await (const chunk of chunks) if (!await writer.write(chunk).then(() => true, () => false)) return;
    } finally {
      await writer.close().catch(() => {});
    }
  })();
  feeding.catch(() => {});
  try {
    yield* child.stdout;
    await feeding;
    const { code } = await child.status;
    if (code === 0 || (code === WARNING && packing === "gzip")) return;
    const problem = (await complaint).trim().split("\n")[0]?.replace(/^(.*stdin\)?\\? ?:|\w+:)/, "").trim();
    throw new Refusal("invalid", `The ${packing} file is damaged or cut short: ${problem}. Get a whole copy.`);
  } finally {
    try {
      child.kill("SIGKILL");
    } catch { /* It has exited. */ }
    await Promise.allSettled([child.status, complaint, feeding]);
  }
}
