/** libvirt on every node: TLS between nodes, the Ceph secret, and no opinions of its own about our VMs. */

import { ALWAYS_RESTART, configText, dropIn, type HostFile } from "../ssh/host_files.ts";
import { type Deployment, fullName, type Host, type Member, type Setup } from "../plan/member.ts";
import type { HostRecord } from "../ssh/records.ts";
import { run, script } from "../ssh/remote.ts";
import { keyPairFor } from "../steps/secrets.ts";
import { bringUp, enableUnits } from "../ssh/units.ts";
import { inParallel } from "../ssh/waiting.ts";

const UNIT = "libvirtd.service";
const SOCKET = "libvirtd-tls.socket";

function settingsText(settings: Record<string, string | number | boolean | string[]>): string {
  const lines = Object.entries(settings).map(([key, value]) =>
    `${key} = ${JSON.stringify(typeof value === "boolean" ? Number(value) : value)}`
  );
  return configText(lines);
}

function certificateFiles({ secrets }: Setup, record: HostRecord): HostFile[] {
  // The worker serves consoles with libvirt's certificates.
  const restarts = [UNIT, "pvcworkerd.service"];
  const [libvirt, qemu] = [keyPairFor(record, "libvirt"), keyPairFor(record, "qemu")];
  return [
    { path: "/etc/pki/CA/cacert.pem", content: secrets.authority.certificate, keepOriginal: true, restarts },
    { path: "/etc/pki/qemu/ca-cert.pem", content: secrets.authority.certificate },
    ...["server", "client"].flatMap((side) => [
      { path: `/etc/pki/libvirt/${side}cert.pem`, content: libvirt.certificate, restarts },
      { path: `/etc/pki/libvirt/private/${side}key.pem`, content: libvirt.key, mode: "600", restarts },
      { path: `/etc/pki/qemu/${side}-cert.pem`, content: qemu.certificate },
      { path: `/etc/pki/qemu/${side}-key.pem`, content: qemu.key, mode: "640", owner: "root:libvirt-qemu" },
    ]),
  ];
}

export function libvirtFiles(setup: Setup, member: Member, record: HostRecord): HostFile[] {
  const { file, secrets } = setup;
  const daemon = settingsText({ host_uuid: record.hostUuid, tls_allowed_dn_list: ["CN=libvirt.*"] });
  const qemu = settingsText({
    migration_address: member.addresses.cluster,
    migration_host: fullName(file, member, "cluster"),
    migrate_tls_x509_verify: true,
    // A migration to a silent peer fails after 12 s, not 30.
    keepalive_interval: 2,
    keepalive_count: 5,
    ...file.overrides.qemu,
    ...member.node.overrides.qemu,
  });
  const secretPath = `/etc/libvirt/secrets/${secrets.cephSecretUuid}`;
  const secret = `<secret ephemeral="no" private="yes"><uuid>${secrets.cephSecretUuid}</uuid>` +
    `<usage type="ceph"><name>client.libvirt of ${secrets.fsid}</name></usage></secret>\n`;
  const restarts = [UNIT];
  return [
    ...certificateFiles(setup, record),
    { path: "/etc/libvirt/libvirtd.conf", content: daemon, keepOriginal: true, restarts },
    { path: "/etc/libvirt/qemu.conf", content: qemu, mode: "600", keepOriginal: true, restarts },
    {
      path: `${secretPath}.base64`,
      content: file.external_ceph?.libvirt_key ?? secrets.cephKeys.libvirt,
      mode: "600",
      restarts,
    },
    { path: `${secretPath}.xml`, content: secret, mode: "600", restarts },
    // With no connection to look at, libvirt-guests neither starts nor stops a VM.
    { path: "/etc/default/libvirt-guests", content: configText([`URIS=""`, "ON_BOOT=ignore"]), keepOriginal: true },
    dropIn(UNIT, [
      ...ALWAYS_RESTART,
      "RestartSec=200ms",
      // Without the packaged arguments it has no idle timeout.
      "ExecStart=",
      "ExecStart=/usr/sbin/libvirtd",
      "[Unit]",
      `Wants=${SOCKET}`,
      `After=${SOCKET}`,
    ], restarts),
    dropIn(SOCKET, ["[Socket]", "ListenStream=", `ListenStream=${member.addresses.cluster}:16514`, "FreeBind=yes"], []),
  ];
}

// systemd cannot hand a new socket to a daemon that already runs. Guests outlive the stop.
const PREPARE = `
rm -f /etc/libvirt/qemu/networks/autostart/default.xml
systemctl is-active --quiet ${SOCKET} || systemctl stop ${UNIT}`;

/** Each node calls the next, which proves the names, the certificates and the cluster network together. */
async function checkTls({ file, members }: Deployment, host: Host): Promise<void> {
  const next = members[(members.indexOf(host) + 1) % members.length] ?? host;
  await run(host.remote, ["virsh", "--connect", `qemu+tls://${fullName(file, next, "cluster")}/system`, "hostname"]);
}

export async function bringUpLibvirt(deployment: Deployment): Promise<void> {
  const hosts = deployment.members;
  await inParallel(hosts, async ({ remote }) => {
    await run(remote, script(PREPARE));
    await enableUnits(remote, [UNIT, SOCKET]);
  });
  await bringUp(deployment, { hosts, units: () => [UNIT] });
  await inParallel(hosts, (host) => checkTls(deployment, host));
  deployment.report("libvirt answers over TLS on every node");
}
