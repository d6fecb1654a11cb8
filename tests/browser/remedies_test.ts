/** The buttons that carry out remedies. Each refusal is put in the API's place here; what follows it is real. */

import assert from "node:assert/strict";
import type { Page } from "playwright-core";
import { type Remedy, withForce } from "../../src/model/refusal.ts";
import { operationRemedy, wordRefusal } from "../../src/protocol/remedies.ts";
import { button, launchChromium, logIn, seriousFaults, show, visit } from "../rig/browser.ts";
import { api, apiOk } from "../rig/mod.ts";
import { connection } from "../rig/pvc.ts";

const NAME = "web-remedies";
const VOLUME = `/storage/ceph/volume/vms/${NAME}`;
const REASON = `Cannot shrink volume "vms/${NAME}": it has 8M, and what is cut off is lost.`;

async function cleanUp(): Promise<void> {
  await api("DELETE", VOLUME);
  await api("DELETE", `/tokens/${NAME}`);
}

function answerOnce(page: Page, path: string, status: number, json: unknown): Promise<unknown> {
  return page.route(`**/api/v1${path}`, (route) => route.fulfill({ status, json }), { times: 1 });
}

function refuseOnce(page: Page, path: string, remedy: Remedy): Promise<unknown> {
  return answerOnce(page, path, 400, { message: wordRefusal(REASON, remedy), code: "invalid", reason: REASON, remedy });
}

async function submit(page: Page, action: string): Promise<void> {
  await button(page, action).click();
  await button(page.getByRole("dialog"), action).click();
}

Deno.test("remedies in the web UI", async ({ step }) => {
  await cleanUp();
  await using stack = new AsyncDisposableStack();
  stack.defer(cleanUp);
  const browser = stack.use(await launchChromium());
  const { page, problems } = stack.use(await visit(browser));
  const dialog = page.getByRole("dialog");
  await apiOk("POST", VOLUME, { size: "8M" });
  await logIn(page, connection().PVC_API_KEY, "/storage/volumes");

  await step("a form shows the reason, and asks again with the parameter, but never with old input", async () => {
    await button(page, `Actions for vms/${NAME}`).click();
    await page.getByRole("menuitem", { name: "Grow" }).click();
    const remedy = button(dialog, "Shrink it anyway");
    for (const size of ["2M", "4M"]) {
      await dialog.getByLabel("New size").fill(size);
      await remedy.waitFor({ state: "detached" });
      await refuseOnce(page, VOLUME, withForce("shrink it anyway"));
      await button(dialog, "Grow").click();
      await remedy.waitFor();
    }
    assert.equal(await dialog.getByRole("alert").textContent(), `${REASON}Shrink it anyway`);
    assert.deepEqual(await seriousFaults(page), []);
    await remedy.click();
    await dialog.waitFor({ state: "detached" });
    assert.equal((await apiOk("GET", VOLUME))[0].stats.size_bytes, 4 << 20);
  });

  const { token } = await apiOk("POST", "/tokens", { name: NAME, role: "operator" });
  const operator = stack.use(await visit(browser));
  const { uuid } = (await apiOk("GET", "/vm/demo"))[0];
  const snapshotPath = `/vm/${uuid}/snapshot`;

  await step("another operation is offered only to a role that may call it", async () => {
    const { page } = operator;
    await logIn(page, token, "/vms/demo");
    await refuseOnce(page, snapshotPath, operationRemedy("vm.locks.flush", { vm: "demo" }, "break its locks"));
    await submit(page, "Snapshot");
    await page.getByRole("alert").getByText(REASON).waitFor();
    assert.equal(await button(page, "Break its locks").count(), 0);
    await refuseOnce(page, snapshotPath, operationRemedy("task.cancel", { task_id: "ab12" }, "cancel that task"));
    await answerOnce(page, "/tasks/ab12", 200, { message: "Asked task ab12 to stop." });
    await button(page.getByRole("dialog"), "Snapshot").click();
    await button(page, "Cancel that task").click();
    await page.getByText("Asked task ab12 to stop.").waitFor();
    await page.getByRole("alert").waitFor({ state: "detached" });
    assert.ok(await page.getByRole("dialog").isVisible());
  });

  await step("a task that has failed is asked for again, with the parameter", async () => {
    const remedy = withForce("go ahead anyway");
    const failure = { state: "FAILURE", status: wordRefusal(REASON, remedy), code: "no-room", reason: REASON, remedy };
    const about = { id: "cd34", name: "vm.snapshot", subject: "demo", created_at: new Date().toISOString() };
    await answerOnce(page, "/cluster/tasks", 200, [{ ...about, ...failure }]);
    await page.reload();
    await page.getByText("Live", { exact: true }).waitFor();
    await show(page, "/vms/demo");
    await answerOnce(page, snapshotPath, 202, { task_id: "cd34" });
    await submit(page, "Snapshot");
    await dialog.waitFor({ state: "detached" });
    assert.doesNotMatch(await page.locator(".toast").getByText(REASON).innerText(), /--force/);
    await answerOnce(page, snapshotPath, 202, { task_id: "ef56" });
    const [request] = await Promise.all([
      page.waitForRequest(`**${snapshotPath}`),
      button(page, "Go ahead anyway").click(),
    ]);
    assert.equal(request.postData(), "force=true");
  });

  assert.deepEqual([...problems, ...operator.problems], []);
});
