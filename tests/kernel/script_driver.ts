/** Runs the script on standard input inside the kernel rig, as a worker would, and maps what it asks for. */

import { type MappedVolume, mapVolume, unmapLeftovers } from "../../src/host/script/mapped_volume.ts";
import { runInSandbox } from "../../src/host/script/sandbox.ts";
import { scriptSettings } from "../../src/model/catalogue/script_data.ts";
import { twinConfig } from "../twins/config.ts";

const config = twinConfig(["hv1"], ["hv1"]);
const [leftoverId] = Deno.args;
const mapped: MappedVolume[] = [];

await unmapLeftovers([{ pool: "vms", id: leftoverId ?? null }]);
const failure = await runInSandbox(config, {
  job: {
    ...{ vm_name: "web1", vm_id: 1, cpu: "default", settings: scriptSettings(config) },
    source: await new Response(Deno.stdin.readable).text(),
    vm_data: {
      networks: [],
      script_arguments: {},
      volumes: [{ pool: "vms", disk_id: "sda", filesystem: "ext2", filesystem_args: "", mountpoint: "/" }],
    },
  },
  async answer(request) {
    if (request.call !== "map") return;
    const volume = await mapVolume(config, request, { readOnly: false });
    mapped.push(volume);
    return { volume: `${request.pool}/${request.name}`, device: volume.device };
  },
  output(line) {
    console.log(line);
    if (line === "kill the worker") Deno.kill(Deno.pid, "SIGKILL");
  },
  signal: new AbortController().signal,
});
for (const volume of mapped) await volume.unmap();
if (failure) throw new Error(failure.error);
