/** The routes that another cluster calls in order to send a VM here. */

import { Buffer } from "node:buffer";
import {
  type BlockTarget,
  finishVolume,
  receiveChanges,
  receiveImage,
} from "../../../../cluster/mirror/receive_blocks.ts";
import { receiveConfig } from "../../../../cluster/mirror/receive_config.ts";
import { withDeadline } from "../../../../host/clock.ts";
import { type VmDetail, vmDetailSchema } from "../../../../model/backup/vm_detail.ts";
import { messageOf, Refusal } from "../../../../model/refusal.ts";
import { checkDepth } from "../../request/json_shape.ts";
import { type Call, type CallOf, implement } from "../../request/route.ts";

const SILENCE_MS = 120_000;
const MAX_CONFIG_BYTES = 32 * 2 ** 20;

function targetOf({ path, params, caller }: CallOf<"vm.receive.finish">): BlockTarget {
  return { vm: path.vm, volume: `${params.pool}/${params.volume}`, snapshot: params.snapshot, requestedBy: caller };
}

async function* bodyOf({ request, cluster }: Pick<Call, "request" | "cluster">): AsyncGenerator<Uint8Array> {
  const silence = (): Error => new Error(`nothing came for ${SILENCE_MS / 1000} s`);
  for (const reader = request.body?.getReader(); reader;) {
    const { value } = await withDeadline(cluster.clock, SILENCE_MS, reader.read(), silence).catch((error) => {
      throw new Refusal("invalid", `The request broke off: ${messageOf(error)}. Send it again.`);
    });
    if (!value) return;
    yield value;
  }
}

async function detailIn(chunks: AsyncIterable<Uint8Array>): Promise<VmDetail> {
  const pieces: Uint8Array[] = [];
  let byteCount = 0;
  for await (const chunk of chunks) {
    if ((byteCount += chunk.length) > MAX_CONFIG_BYTES) {
      throw new Refusal("invalid", "The VM's description is too long.");
    }
    pieces.push(chunk);
  }
  const text = Buffer.concat(pieces).toString();
  checkDepth(text, "The VM's description");
  try {
    return vmDetailSchema.parse(JSON.parse(text));
  } catch {
    throw new Refusal("invalid", "The request's body is not a VM in JSON. Send one as GET /vm/{vm} gives it.");
  }
}

export const vmReceivingRoutes = [
  implement("vm.receive.config", async (call) => {
    const { cluster, path, params: { snapshot: name, source_snapshot } } = call;
    await receiveConfig(cluster, path.vm, await detailIn(bodyOf(call)), {
      name,
      base: source_snapshot || null,
      requestedBy: call.caller,
    });
    return { message: `Receiving snapshot "${name}" of VM "${path.vm}".` };
  }),
  implement("vm.receive.volume", async (call) => {
    await receiveImage(
      call.cluster,
      targetOf(call),
      { sizeBytes: call.params.size, dataBytes: call.params.data_size },
      bodyOf(call),
    );
    return { message: `Received ${targetOf(call).volume}.` };
  }),
  implement("vm.receive.changes", async (call) => {
    const [, boundary] = /\bboundary="?([^";]+)/i.exec(call.request.headers.get("Content-Type") ?? "") ?? [];
    if (!boundary) throw new Refusal("invalid", "The blocks must come as multipart/form-data.");
    await receiveChanges(
      call.cluster,
      targetOf(call),
      { base: call.params.source_snapshot || undefined, boundary },
      bodyOf(call),
    );
    return { message: `Received changes to ${targetOf(call).volume}.` };
  }),
  implement("vm.receive.finish", async (call) => {
    await finishVolume(call.cluster, targetOf(call));
    return { message: `Took the snapshot ${targetOf(call).volume}@${call.params.snapshot}.` };
  }),
];
