/** What `pvc vm create` takes beside `rbd clone` and `virsh create` of the same XML, for a small and a large image. */

import { randomFillSync } from "node:crypto";
import { POOL } from "../../src/lab/layout.ts";
import { withoutDisk } from "../../src/model/domain/disks.ts";
import { removeImageAndVms } from "../rig/images.ts";
import { exec, median, pvc, timeMs, vm } from "../rig/mod.ts";
import { makeNetwork } from "../rig/network.ts";

const ROUNDS = Number(Deno.args[0] ?? 7);
const BUDGET_MS = 1000;
const [IMAGE, NAME, NODE] = ["bench-image", "bench-create", "hv2"];
const MIB = 2 ** 20;
/** Timed on the host, so that getting there does not count. */
const BY_HAND = 'start=$(date +%s%N); rbd clone "$1" "$2" && virsh create /dev/stdin > /dev/null || exit; ' +
  'echo $(($(date +%s%N) - start)); virsh destroy "$3" > /dev/null && rbd rm --no-progress "$2"';

/** One MiB in each eight holds data. */
async function importImage(sizeMiB: number): Promise<void> {
  const path = await Deno.makeTempFile();
  try {
    using file = await Deno.open(path, { write: true });
    await file.truncate(sizeMiB * MIB);
    for (let mib = 0; mib < sizeMiB; mib += 8) {
      await file.seek(mib * MIB, Deno.SeekMode.Start);
      await file.write(randomFillSync(new Uint8Array(MIB)));
    }
    await pvc(["image", "import", IMAGE, path, "--pool", POOL, "--force"], { timeoutMs: 900_000 });
  } finally {
    await Deno.remove(path);
  }
}

await removeImageAndVms(IMAGE, NAME);
await using network = await makeNetwork(6063);
for (const sizeMiB of [16, 2048]) {
  const [ours, plain]: [number[], number[]] = [[], []];
  try {
    await importImage(sizeMiB);
    const options = ["--image", IMAGE, "--memory", "128", "--network", `${network.vni}`, "--target", NODE];
    for (let round = 0; round < ROUNDS; round++) {
      ours.push(await timeMs(() => pvc(["vm", "create", NAME, ...options])));
      const { state, xml } = await vm(NAME);
      if (state !== "start") throw new Error(`The new VM is in the state ${state}`);
      await pvc(["vm", "remove", "--yes", NAME]);
      const names = [`${POOL}/image_${IMAGE}@pvc-image`, `${POOL}/${NAME}_sda`, NAME];
      const input = withoutDisk(`${xml}`, `${POOL}/${NAME}_seed`).xml;
      plain.push(Number(await exec(NODE, ["sh", "-c", BY_HAND, "sh", ...names], { input })) / 1e6);
    }
  } finally {
    await removeImageAndVms(IMAGE, NAME);
  }
  const addedMs = median(ours) - median(plain);
  console.log(
    `vm create from an image of ${sizeMiB} MiB: pvc ${median(ours).toFixed(0)} ms, rbd clone and virsh create ` +
      `${median(plain).toFixed(0)} ms, added ${addedMs.toFixed(0)} ms ` +
      `(${addedMs <= BUDGET_MS ? "within" : "OVER"} the budget of ${BUDGET_MS}); median of ${ROUNDS}`,
  );
}
