/** What the cluster adds to a start and to a live migration, and what UEFI and a TPM add to that. */

import { exec, guestXml, makeGuest, median, removeGuest } from "../rig/mod.ts";
import { virshMs } from "../rig/virsh.ts";
import { report, timeMigrations, timeStarts } from "./vm_rounds.ts";

const PAUSE_BUDGET_MS = 100;

/** For plain virsh, the variables and the TPM stay on its node's own disk. */
const withFirmware = (xml: string): string =>
  xml.replace("<os>", `$&<loader readonly="yes" type="pflash">/usr/share/OVMF/OVMF_CODE_4M.fd</loader>`)
    .replace(/(?<=<memory[^>]*>)\d+/, "256")
    .replace(
      "</devices>",
      `<tpm model="tpm-crb"><backend type="emulator" version="2.0" persistent_state="yes"/></tpm>$&`,
    );

async function measure(suffix: string, edit: (xml: string) => string) {
  const pair = { ours: `bench-pvc${suffix}`, plain: `bench-virsh${suffix}` };
  await using _guest = await makeGuest(pair.ours, { node: "hv2", start: false, edit });
  const plainXml = edit(await guestXml(pair.plain));
  const [, uuid] = /<uuid>(.+)<\/uuid>/.exec(plainXml)!;
  const nvram = `/var/lib/libvirt/qemu/nvram/${uuid}.fd`;
  const xml = plainXml.replace("</loader>", `$&<nvram template="/usr/share/OVMF/OVMF_VARS_4M.fd">${nvram}</nvram>`);
  try {
    return { starts: await timeStarts(pair, xml), ...await timeMigrations(pair, xml) };
  } finally {
    for (const host of ["hv2", "hv3"]) {
      await virshMs(host, ["destroy", pair.plain]).catch(() => {});
      await exec(host, ["rm", "-rf", `/var/lib/libvirt/swtpm/${uuid}`, nvram]);
    }
    await removeGuest(pair.plain);
  }
}

const bios = await measure("", String);
report("Start, by API", bios.starts.ours, bios.starts.plain, 150);
report("Live migration, by API", bios.byApi, bios.plain, 300);
report("Live migration, by CLI", bios.byCli, bios.plain);
report("The guest's pause in it", bios.ourPauses, bios.plainPauses);

const uefi = await measure("-tpm", withFirmware);
report("Start with UEFI and a TPM", uefi.starts.ours, uefi.starts.plain, 1000);
report("Live migration with UEFI and a TPM", uefi.byApi, uefi.plain);
report("The guest's pause in it", uefi.ourPauses, uefi.plainPauses);
const [withoutMs, withMs] = [bios, uefi].map(({ ourPauses, plainPauses }) => median(ourPauses) - median(plainPauses));
const addedMs = withMs! - withoutMs!;
const verdict = addedMs <= PAUSE_BUDGET_MS ? "within" : "OVER";
console.log(`Of that, UEFI and a TPM add ${addedMs.toFixed(0)} ms (${verdict} the budget of ${PAUSE_BUDGET_MS})`);
