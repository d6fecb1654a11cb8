/** The worker is killed in the middle of a backup and of a restore. */

import assert from "node:assert/strict";
import { existsSync, readdirSync } from "node:fs";
import { alter, backupDirectory, dateIn, removeWithDisks, script, volumesNamed } from "../rig/backup.ts";
import { api, apiOk, exec, makeGuest, pvc, tryPvc, vm, waitUntil } from "../rig/mod.ts";

const NAME = "bk-killed";
const VOLUME = `vms/${NAME}_disk0`;

/** Begins a script that ends with `kill -9 $worker`. systemd starts the worker again. */
const FIND_WORKER = "worker=$(systemctl show --value -p MainPID pvcworkerd)";

Deno.test("a worker that is killed leaves no stray file, snapshot or volume", async (t) => {
  await removeWithDisks(NAME);
  await using stack = new AsyncDisposableStack();
  const { host, path, local } = stack.use(await backupDirectory(NAME));
  stack.use(await makeGuest(NAME, { start: false }));
  await apiOk("PUT", `/storage/ceph/volume/${VOLUME}`, { new_size: "128M" });
  await alter(VOLUME, "write -P 1 0 128M");

  await t.step("during a backup", async () => {
    const killed = script(
      host,
      `${FIND_WORKER}
      until compgen -G "$1/*/.partial-*/pvcdisks/*"; do [ $SECONDS -lt 90 ]; sleep 0.01; done; kill -9 $worker`,
      path,
    );
    const [{ stdout, stderr }] = await Promise.all([tryPvc(["vm", "backup", "create", NAME, path, "-r"]), killed]);
    assert.match(stdout + stderr, /worker stopped before it had finished\.\s*$/);
    assert.deepEqual(readdirSync(local), []);
    assert.deepEqual([(await vm(NAME)).snapshots, await exec(host, ["rbd", "snap", "ls", VOLUME])], [[], ""]);
  });

  await t.step("during a restore", async () => {
    const date = dateIn(await pvc(["vm", "backup", "create", NAME, path]));
    await removeWithDisks(NAME);
    // Through a pipe, the file is checked whole, and then stops half way when it is read again to be restored.
    const file = `${path}/${NAME}/${date}/pvcdisks/vms.${NAME}_disk0.rbdimg`;
    await script(host, 'mv "$1" "$1.data"; mkfifo "$1"', file);
    const restoring = tryPvc(["vm", "backup", "restore", NAME, date, path]);
    await script(host, 'cat "$1.data" > "$1"', file);
    await waitUntil("the restore to begin", () => vm(NAME));
    await script(
      host,
      `${FIND_WORKER}; { head -c 64M "$1.data"; rbd ls vms | grep -F "$2" >&2; kill -9 $worker; } > "$1"`,
      file,
      `.new.${NAME}_disk0`,
    );
    const { stdout, stderr } = await restoring;
    assert.match(stdout + stderr, /worker stopped before it had finished\.\s*$/);
    assert.deepEqual([await volumesNamed(NAME), (await api("GET", `/vm/${NAME}`)).status], [[], 404]);
    assert.ok(existsSync(`${local}/${NAME}/${date}/SHA256SUMS`));
  });
});
