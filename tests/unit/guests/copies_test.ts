/** Backups and mirrors carry a VM's UEFI variables and its TPM. */

import assert from "node:assert/strict";
import { findTpm } from "../../../src/cluster/firmware/tpm_volumes.ts";
import { stateVolumesIn } from "../../../src/model/domain/volumes.ts";
import { tpmStateIn } from "../../twins/firmware.ts";
import { hastyClock, openSite, type Site, temporaryDirectory } from "../backup/site.ts";

async function addVm(site: Site): Promise<void> {
  await site.call("POST", "/vm/web/create", {
    pool: "vms",
    disk: "1M",
    firmware: "uefi",
    tpm: true,
    on_poweroff: "stop",
  });
}

function store({ twin, storage, vm }: Site, value: number): void {
  assert.ok(twin.node("hv1").firmware.writeTpm(vm("web").uuid, value));
  storage.content(stateVolumesIn(vm("web").xml).nvram!).write(200, Uint8Array.of(value));
}

async function assertRunsWith(site: Site, value: number): Promise<void> {
  await site.call("POST", "/vm/web/state", { state: "start", wait: true });
  const { xml, meta } = site.vm("web");
  const { nvram, tpm } = stateVolumesIn(xml);
  const inTpm = tpmStateIn(site.twin.ceph, (await findTpm(site.cluster.ceph, tpm!))!.volume);
  assert.deepEqual([site.storage.read(nvram!)[200], inTpm, meta.onPoweroff], [value, value, "stop"]);
}

Deno.test("a full backup and an increment of it restore the firmware's state", async () => {
  await using site = await openSite({ clock: hastyClock() });
  using directory = temporaryDirectory();
  const backup_path = directory.path;
  await addVm(site);
  const dates: string[] = [];
  for (const value of [1, 2]) {
    store(site, value);
    const params = { backup_path, retain_snapshot: true, incremental_parent: dates[0] ?? "" };
    dates.push(/\d{14}/.exec(await site.call("POST", "/vm/web/backup", params))![0]);
  }
  for (const [index, backup_datestring] of dates.entries()) {
    await site.call("DELETE", "/vm/web", { delete_disks: true });
    assert.deepEqual(site.storage.paths(), []);
    await site.call("POST", "/vm/web/restore", { backup_path, backup_datestring });
    await assertRunsWith(site, index + 1);
  }
});

Deno.test("a mirror in another pool of another cluster has the firmware's state when it is promoted", async () => {
  const clock = hastyClock();
  await using here = await openSite({ clock });
  await using there = await openSite({ clock });
  await using server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, there.api.fetch);
  const to = {
    destination_api_uri: `http://127.0.0.1:${server.addr.port}/api/v1`,
    destination_api_key: "hush",
    destination_storage_pool: "other",
  };
  await addVm(here);
  store(here, 1);
  await here.call("POST", "/vm/web/mirror/create", to);
  store(here, 2);
  await here.call("POST", "/vm/web/mirror/promote", to);
  await assertRunsWith(there, 2);
  assert.deepEqual(there.storage.paths().filter((path) => !path.startsWith("other/")), []);
});
