/** Takes an OVA apart as it arrives. Its members go into scratch volumes, and none of their names is used as a path. */

import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { ByteReader } from "../../model/backup/byte_reader.ts";
import { type Digest, isNamedBy, memberName, readManifest } from "../../model/ova/manifest.ts";
import { type Appliance, MAX_OVF_BYTES, type OvfDisk, readOvf } from "../../model/ova/ovf.ts";
import { type TarMember, tarMembers } from "../../model/ova/tar.ts";
import { messageOf, Refusal } from "../../model/refusal.ts";
import { decodeText } from "../../model/text/decode.ts";
import type { Cluster } from "../cluster.ts";
import { readStaged, type StagedFile } from "../storage/staging.ts";

export interface UnpackedOva {
  ovf: string;
  appliance: Appliance;
  /** For each of the appliance's disks, its image file. A blank disk has none. */
  files: (StagedFile | undefined)[];
}

/** Before the descriptor has come, any member may be a disk. */
const MAX_MEMBERS_BEFORE_OVF = 64;

function damaged(problem: string): Refusal {
  return new Refusal("invalid", `The OVA cannot be used: ${problem}. Fetch or export it again.`);
}

async function smallFile(member: TarMember): Promise<Buffer> {
  if (member.sizeBytes > MAX_OVF_BYTES) throw damaged(`${member.name} is larger than ${MAX_OVF_BYTES / 2 ** 20} MiB`);
  return await new ByteReader(member.chunks()).bytes(member.sizeBytes);
}

async function checkDigest(cluster: Cluster, { file, algorithm, hex }: Digest, held: Buffer | StagedFile) {
  let actual = !Buffer.isBuffer(held) && algorithm === "sha256" && held.sha256;
  if (!actual) {
    // VirtualBox puts the manifest last, so which digest it uses is not known while the disks go by.
    const hash = createHash(algorithm);
    for await (const chunk of Buffer.isBuffer(held) ? [held] : readStaged(cluster, held)) hash.update(chunk);
    actual = hash.digest("hex");
  }
  if (actual !== hex) throw damaged(`${file} does not have the digest that the manifest gives it`);
}

/** The pieces of a disk's file as one, and no longer compressed. */
async function* joined(cluster: Cluster, disk: OvfDisk, pieces: StagedFile[]): AsyncGenerator<Uint8Array> {
  async function* all(): AsyncGenerator<Uint8Array<ArrayBuffer>> {
    for (const piece of pieces) yield* readStaged(cluster, piece);
  }
  if (!disk.isGzipped) return yield* all();
  // No format needs much more than the disk itself, and a small file must not be able to fill the pool.
  let roomBytes = disk.capacityBytes * 1.1 + 2 ** 26;
  try {
    for await (const chunk of ReadableStream.from(all()).pipeThrough(new DecompressionStream("gzip"))) {
      if ((roomBytes -= chunk.length) < 0) throw damaged(`${disk.files[0]} unpacks to more than its disk holds`);
      yield chunk;
    }
  } catch (error) {
    throw error instanceof Refusal ? error : damaged(`${disk.files[0]} cannot be unpacked (${messageOf(error)})`);
  }
}

/** `stage` keeps a file in a new scratch volume. */
export async function unpackOva(
  cluster: Cluster,
  chunks: AsyncIterable<Uint8Array>,
  stage: (chunks: AsyncIterable<Uint8Array>) => Promise<StagedFile>,
): Promise<UnpackedOva> {
  const staged = new Map<string, StagedFile>();
  let descriptor: { name: string; bytes: Buffer; ovf: string; appliance: Appliance } | undefined;
  let digests: Digest[] = [];
  for await (const member of tarMembers(chunks)) {
    const name = memberName(member.name);
    if (!member.isFile) throw damaged(`${name} is a link or a device, not a file`);
    // The tar of macOS adds a second file for each, with the same ending.
    if (/(^|\/)\._/.test(name)) continue;
    if (staged.has(name)) throw damaged(`it holds ${name} twice`);
    if (/\.ovf$/i.test(name)) {
      if (descriptor) throw damaged("it holds more than one .ovf file");
      const bytes = await smallFile(member);
      const ovf = decodeText(bytes, name);
      descriptor = { name, bytes, ovf, appliance: readOvf(ovf) };
    } else if (/\.mf$/i.test(name)) digests = readManifest(decodeText(await smallFile(member), name));
    else if (descriptor?.appliance.disks.some(({ files }) => files.some((file) => isNamedBy(name, file))) ?? true) {
      if (!descriptor && staged.size >= MAX_MEMBERS_BEFORE_OVF) throw damaged("its .ovf file does not come first");
      staged.set(name, await stage(member.chunks()));
    }
  }
  if (!descriptor) throw damaged("it holds no .ovf file");

  const lookUp = (reference: string) => [...staged].find(([name]) => isNamedBy(name, reference))?.[1];
  for (const digest of digests) {
    const held = isNamedBy(descriptor.name, digest.file) ? descriptor.bytes : lookUp(digest.file);
    if (held) await checkDigest(cluster, digest, held);
  }
  const files: UnpackedOva["files"] = [];
  for (const disk of descriptor.appliance.disks) {
    const missing = disk.files.find((file) => !lookUp(file));
    if (missing !== undefined) throw damaged(`it lacks the disk ${missing}`);
    const pieces = disk.files.flatMap((file) => lookUp(file) ?? []);
    const isReady = pieces.length <= 1 && !disk.isGzipped && !(pieces[0] && files.includes(pieces[0]));
    files.push(isReady ? pieces[0] : await stage(joined(cluster, disk, pieces)));
  }
  return { ovf: descriptor.ovf, appliance: descriptor.appliance, files };
}
