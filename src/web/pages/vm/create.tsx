/** The short form that creates a VM, from an image or a profile. */

import type { ProfileReply } from "../../../protocol/replies/catalogue.ts";
import type { ImageReply } from "../../../protocol/replies/image.ts";
import type { NetworkReply } from "../../../protocol/replies/network.ts";
import { api } from "../../data/api.ts";
import type { Action } from "../../parts/actions.tsx";
import { ask } from "../../parts/dialog.tsx";
import { type Field, filled } from "../../parts/field.tsx";
import { bytes } from "../../parts/format.ts";
import { nodeChoices } from "./actions.tsx";

const NAME: Field<"name"> = { name: "name", label: "Name", required: true };

function Other({ label, run }: { label: string; run(): unknown }) {
  return <button type="button" class="link aside" onClick={run}>{label}</button>;
}

function askFromProfile(profiles: ProfileReply[], chosen?: string, fromImage?: () => void): void {
  ask({
    title: "New VM from a profile",
    body: fromImage && <Other label="Use an image" run={fromImage} />,
    fields: [
      NAME,
      { name: "profile", label: "Profile", choices: profiles.map(({ name }) => name), value: chosen },
      { name: "start_vm", label: "Start it", kind: "check", value: true },
    ],
    submit: "Create",
    run: (values) => api.call("provisioner.create", values),
  });
}

function askFromImage(images: ImageReply[], networks: NetworkReply[], chosen?: string, fromProfile?: () => void): void {
  const networkChoices = networks.map(({ vni, description }) => [`${vni}`, `${description} (${vni})`] as const);
  ask({
    title: "New VM from an image",
    body: fromProfile && <Other label="Use a profile" run={fromProfile} />,
    fields: [
      { ...NAME, half: true },
      {
        name: "image",
        label: "Image",
        half: true,
        value: chosen,
        choices: images.map(({ pool, name, size }) => [`${pool}/${name}`, `${pool}/${name} (${bytes(size)})`]),
      },
      { name: "vcpus", label: "vCPUs", kind: "number", value: 1, half: true },
      { name: "memory", label: "Memory in MiB", kind: "number", value: 1024, half: true },
      { name: "disk", label: "Disk size", placeholder: "The image's, or such as 20G", half: true },
      { name: "network", label: "Network", choices: [...networkChoices, ["", "None"]], half: true },
      { name: "node", label: "Node", choices: nodeChoices() },
      { name: "ssh_key", label: "SSH public keys", kind: "code", rows: 2 },
      { name: "userdata", label: "cloud-init user data", kind: "code", rows: 3, placeholder: "#cloud-config" },
      { name: "start", label: "Start it", kind: "check", value: true },
    ],
    submit: "Create",
    run({ name, image: source, ...values }) {
      const [pool, image = ""] = source.split("/");
      return api.call("vm.create", { vm: name, ...filled(values), pool, image });
    },
  });
}

/** `image` is given as `pool/name`. */
export async function askNewVm(from: { image?: string; profile?: string } = {}): Promise<void> {
  const [images, networks, profiles] = await Promise.all([
    api.list("image.list"),
    api.list("network.list"),
    // Images need no database, so they are offered while that is down.
    api.list("provisioner.profile.list").catch(() => []),
  ]);
  const fromImage = (): void => askFromImage(images, networks, from.image, profiles[0] && fromProfile);
  const fromProfile = (): void => askFromProfile(profiles, from.profile, images[0] && fromImage);
  if (images.length > 0 && !from.profile) return fromImage();
  if (profiles.length > 0) return fromProfile();
  ask({
    title: "New VM",
    body: (
      <p>
        A VM is made from an image or a profile, and there is none yet. An admin can upload a cloud image under
        Provisioner, or run <code>pvc image import</code>.
      </p>
    ),
  });
}

export const createVmAction = (): Action => ({
  label: "New VM",
  operation: "vm.create",
  style: "primary",
  run: () => askNewVm(),
});
