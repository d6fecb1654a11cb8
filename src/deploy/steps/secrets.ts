/** Makes a new cluster's secrets, its certificate authority, and each host's certificates. */

import { randomBytes, X509Certificate } from "node:crypto";
import { isIPv4 } from "node:net";
import { newCephKey } from "../../host/ceph/ceph_key.ts";
import { type ClusterFile } from "../../model/config/cluster_file.ts";
import { SYSTEM_NETWORKS } from "../../model/config/node_identity.ts";
import { fullName, type Member, type Setup } from "../plan/member.ts";
import { LEVEL } from "../../model/version.ts";
import type { HostRecord, KeyPair, Secrets } from "../ssh/records.ts";
import { type Remote, run, script } from "../ssh/remote.ts";

// An empty configuration, so that the only extensions are the ones asked for.
const REQUEST = "openssl req -config /dev/null -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -keyout -";

const NEW_AUTHORITY = `${REQUEST} -days 7300 -subj "/CN=$1" \
  -addext basicConstraints=critical,CA:TRUE -addext keyUsage=critical,keyCertSign,cRLSign`;

// The same key, name and extensions, so what either certificate has signed is valid under the other.
const EXTEND_AUTHORITY = `
authority=$(mktemp -p /dev/shm)
trap 'rm -f "$authority"' EXIT
cat >"$authority"
openssl x509 -in "$authority" -key "$authority" -days 7300 -set_serial "0x$(openssl rand -hex 16)"`;

const CERTIFICATE_DAYS = 3650;
const DAY_MS = 24 * 3600 * 1000;

const ISSUE = `
authority=$(mktemp -p /dev/shm)
trap 'rm -f "$authority"' EXIT
cat >"$authority"
${REQUEST} -days ${CERTIFICATE_DAYS} -CA "$authority" -CAkey "$authority" -subj "/CN=$1" -addext "subjectAltName=$2" \
  -addext basicConstraints=critical,CA:FALSE -addext keyUsage=critical,digitalSignature,keyEncipherment \
  -addext extendedKeyUsage=serverAuth,clientAuth`;

function splitPem(text: string): KeyPair {
  const start = text.indexOf("-----BEGIN CERTIFICATE-----");
  return { key: text.slice(0, start), certificate: text.slice(start) };
}

export async function newSecrets(signer: Remote, file: ClusterFile): Promise<Secrets> {
  const password = (): string => randomBytes(24).toString("hex");
  return {
    version: 2,
    level: LEVEL,
    cluster: file.name,
    fsid: crypto.randomUUID(),
    coordinators: file.nodes.filter(({ role }) => role === "coordinator").map(({ name }) => name),
    authority: splitPem(await run(signer, script(NEW_AUTHORITY, `PVC cluster ${file.name}`.slice(0, 64)))),
    zookeeperPassword: password(),
    apiToken: password(),
    cookieKey: password(),
    cephSecretUuid: crypto.randomUUID(),
    cephKeys: { monitor: newCephKey(), admin: newCephKey(), libvirt: newCephKey(), bootstrapOsd: newCephKey() },
  };
}

const expiryMs = ({ certificate }: KeyPair): number => Date.parse(new X509Certificate(certificate).validTo);

/** Extends an authority that would expire before a certificate that it issues now. */
export async function currentAuthority(signer: Remote, authority: KeyPair): Promise<KeyPair> {
  if (expiryMs(authority) > Date.now() + CERTIFICATE_DAYS * DAY_MS) return authority;
  const input = authority.key + authority.certificate;
  return { ...authority, certificate: await run(signer, script(EXTEND_AUTHORITY), { input }) };
}

/** QEMU has a key of its own because a guest that broke out could read it, and libvirt's key is root on every node. */
export type CertificateUse = "libvirt" | "qemu" | "api";

function wantedNames(file: ClusterFile, member: Member): [CertificateUse, string[]][] {
  const own = SYSTEM_NETWORKS.flatMap((network) => [fullName(file, member, network), member.addresses[network]]);
  const names = [member.name, ...own];
  const floating = SYSTEM_NETWORKS.map((network) => file.networks[network].floating_address);
  const api = [...names, ...floating, "localhost", "127.0.0.1"];
  return member.isCoordinator
    ? [["libvirt", names], ["qemu", names], ["api", api]]
    : [["libvirt", names], ["qemu", names]];
}

const RENEW_WITHIN_MS = 365 * DAY_MS;

/** Keeps each certificate that has the right names and a year to run, and issues the others. */
export async function currentCertificates(
  signer: Remote,
  { file, secrets: { authority } }: Setup,
  member: Member,
  existing: HostRecord["certificates"],
): Promise<HostRecord["certificates"]> {
  const current = { ...existing };
  for (const [use, names] of wantedNames(file, member)) {
    const old = existing[use];
    const expiresMs = old ? expiryMs(old) : 0;
    if (old?.names.join() === names.join() && expiresMs > Date.now() + RENEW_WITHIN_MS) continue;
    const alternatives = [...new Set(names)].map((name) => `${isIPv4(name) ? "IP" : "DNS"}:${name}`).join();
    const command = script(ISSUE, `${use}.${member.name}`.slice(0, 64), alternatives);
    current[use] = { names, ...splitPem(await run(signer, command, { input: authority.key + authority.certificate })) };
  }
  return current;
}

export function keyPairFor(record: HostRecord, use: CertificateUse): KeyPair {
  const pair = record.certificates[use];
  if (!pair) throw new Error(`No ${use} certificate has been issued`);
  return pair;
}
