/** The forms that create a VM: from an image, with an installer, or from a profile. */

import { CARD_MODELS, DISK_BUSES } from "../../../model/hardware/choices.ts";
import type { ProfileReply } from "../../../protocol/replies/catalogue.ts";
import type { ImageReply } from "../../../protocol/replies/image.ts";
import type { NetworkReply } from "../../../protocol/replies/network.ts";
import { api } from "../../data/api.ts";
import type { Action } from "../../parts/actions.tsx";
import { ask } from "../../parts/dialog.tsx";
import { type Field, filled, linesOf } from "../../parts/field.tsx";
import { nodeChoices } from "./actions.tsx";
import { imageChoices, NONE, osField, poweroffField, systemFields, USUAL } from "./system_fields.ts";

const NAME: Field<"name"> = { name: "name", label: "Name", required: true };

function Other({ label, run }: { label: string; run(): unknown }) {
  return <button type="button" class="link aside" onClick={run}>{label}</button>;
}

function askFromProfile(profiles: ProfileReply[], chosen?: string, fromImage?: () => void): void {
  ask({
    title: "New VM from a profile",
    body: fromImage && <Other label="Use an image or an ISO" run={fromImage} />,
    fields: [
      NAME,
      { name: "profile", label: "Profile", choices: profiles.map(({ name }) => name), value: chosen },
      { name: "start_vm", label: "Start it", kind: "check", value: true },
    ],
    submit: "Create",
    run: (values) => api.call("provisioner.create", values),
  });
}

interface Stock {
  images: ImageReply[];
  networks: NetworkReply[];
  pools: string[];
}

function askFromImage({ images, networks, pools }: Stock, chosen?: string, fromProfile?: () => void): void {
  const networkChoices = networks.map(({ vni, description }) => [`${vni}`, `${description} (${vni})`] as const);
  const [isos, disks] = [imageChoices(images, true), imageChoices(images, false)];
  const isIsoChosen = chosen === undefined ? disks.length === 0 : isos.some(([value]) => value === chosen);
  const [half, rare] = [{ half: true }, { half: true, rare: true }];
  ask({
    title: "New VM",
    body: fromProfile && <Other label="Use a profile" run={fromProfile} />,
    fields: [
      { ...NAME, ...half },
      {
        name: "image",
        label: "Image",
        value: isIsoChosen ? "" : chosen,
        choices: [...disks, ["", "A blank disk"]],
        ...half,
      },
      {
        name: "iso",
        label: "Installer",
        value: isIsoChosen ? chosen ?? isos[0]?.[0] : "",
        choices: [NONE, ...isos],
        ...half,
      },
      { name: "second_iso", label: "Second CD", choices: [NONE, ...isos], ...half },
      osField(),
      { name: "network", label: "Network", choices: [...networkChoices, NONE], ...half },
      { name: "vcpus", label: "vCPUs", kind: "number", placeholder: "1; for Windows 2", ...half },
      { name: "memory", label: "Memory in MiB", kind: "number", placeholder: "1024; for Windows 4096", ...half },
      { name: "disk", label: "Disk size", placeholder: "The image's, or such as 20G", ...half },
      { name: "node", label: "Node", choices: nodeChoices(), ...half },
      { name: "ssh_key", label: "SSH public keys", kind: "code", rows: 2 },
      { name: "userdata", label: "cloud-init user data", kind: "code", rows: 3, placeholder: "#cloud-config" },
      { name: "start", label: "Start it", kind: "check", value: true },
      ...systemFields().map((field) => ({ ...field, rare: true })),
      { name: "pool", label: "Pool", choices: [["", "The image's"], ...pools], ...rare },
      { name: "bus", label: "Disk bus", choices: [USUAL, ...DISK_BUSES], ...rare },
      {
        name: "more_disks",
        label: "More disks, one on each line",
        kind: "code",
        rows: 2,
        placeholder: "100G,pool=hdd,bus=sata",
        rare: true,
      },
      { name: "card", label: "Network card", choices: [USUAL, ...CARD_MODELS], ...rare },
      { name: "mac", label: "MAC address", placeholder: "Random", ...rare },
      { name: "address", label: "Static IPv4 address", placeholder: "By DHCP", ...rare },
      { name: "gateway", label: "Gateway", placeholder: "A managed network's own", ...rare },
      { name: "dns", label: "Name server", placeholder: "A managed network's own", ...rare },
      { ...poweroffField(), ...rare },
    ],
    submit: "Create",
    run({ name, image: source, iso, second_iso, disk, bus, more_disks, pool: chosenPool, ...values }) {
      const [imagePool, image] = source.split("/");
      const media = [iso, second_iso].filter(Boolean).map((one) => one.split("/"));
      const pool = imagePool || chosenPool || media[0]?.[0];
      const disks = [`${disk},pool=${chosenPool || pool || pools[0]}${bus && `,bus=${bus}`}`, ...linesOf(more_disks)];
      const isos = media.map(([, name = ""]) => name);
      return api.call("vm.create", { vm: name, ...filled(values), pool, image, iso: isos, disk: disks });
    },
  });
}

/** `image` is given as `pool/name`, and may be an ISO. */
export async function askNewVm(from: { image?: string; profile?: string } = {}): Promise<void> {
  const [images, networks, pools, profiles] = await Promise.all([
    api.list("image.list"),
    api.list("network.list"),
    api.list("storage.pool.list"),
    // Images need no database, so they are offered while that is down.
    api.list("provisioner.profile.list").catch(() => []),
  ]);
  const stock = { images, networks, pools: pools.map(({ name }) => name) };
  const fromImage = (): void => askFromImage(stock, from.image, profiles[0] && fromProfile);
  const fromProfile = (): void => askFromProfile(profiles, from.profile, fromImage);
  if (from.profile || images.length === 0 && profiles.length > 0) return fromProfile();
  fromImage();
}

export const createVmAction = (): Action => ({
  label: "New VM",
  operation: "vm.create",
  style: "primary",
  run: () => askNewVm(),
});
