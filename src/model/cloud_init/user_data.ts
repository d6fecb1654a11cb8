/** Checks what a user gives cloud-init. It would only log a mistake inside the guest, and then ignore the whole file. */

import { checkCloudConfig, checkCloudYaml, withKindFirst } from "../catalogue/cloud_config.ts";
import { Refusal } from "../refusal.ts";
import { cleanText } from "../text/decode.ts";

/** It is kept in the VM's record, which every daemon caches. */
const MAX_BYTES = 64 * 1024;

export function checkSeedSize(text: string, what: string): void {
  if (new TextEncoder().encode(text).length <= MAX_BYTES) return;
  throw new Refusal("invalid", `${what} is larger than ${MAX_BYTES / 1024} KiB. Have the guest fetch what is large.`);
}

export function readUserData(given: string): string {
  const text = withKindFirst(cleanText(given));
  checkSeedSize(text, "The user data");
  checkCloudConfig(text);
  return text;
}

/** Other agents read the same source, so user data of another kind is only worth a warning. */
export function isForCloudInit(userData: string): boolean {
  return /^(#(!|cloud-config|cloud-boothook|include|part-handler|# *template:)|Content-Type:|MIME-Version:|$)/i
    .test(userData);
}

export function readNetworkConfig(given: string): string {
  const text = cleanText(given).trim() === "" ? "" : cleanText(given);
  checkSeedSize(text, "The network config");
  checkCloudYaml(text, "The network config");
  return text;
}
