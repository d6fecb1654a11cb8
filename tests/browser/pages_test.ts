/** Every page, as an admin and as a viewer. */

import assert from "node:assert/strict";
import type { Page } from "playwright-core";
import { button, launchChromium, logIn, seriousFaults, show, visit } from "../rig/browser.ts";
import { removeImageAndVms } from "../rig/images.ts";
import { api, apiOk, qemusOf, vm, waitUntil } from "../rig/mod.ts";
import { connection } from "../rig/pvc.ts";
import { isoFile } from "../unit/guests/guests_rig.ts";

const NAME = "web-pages";
const MARKUP = `<img src=x onerror="alert(1)"><b>bold</b>`;
const PAGES = [
  ...[
    "/",
    "/vms",
    "/nodes",
    "/nodes/hv1",
    "/nodes/hv1/checks",
    "/nodes/hv1/log",
    "/networks",
    "/networks/9000",
    "/tasks",
  ],
  ...["", "/log", "/snapshots", "/history", "/xml"].map((tab) => `/vms/${NAME}${tab}`),
  ...["", "/volumes", "/osds"].map((tab) => `/storage${tab}`),
  ...["", "/profiles", "/templates", "/userdata", "/scripts", "/ovas"].map((tab) => `/provisioner${tab}`),
];
const ADMIN_PAGES = ["/audit", "/tokens"];

async function cleanUp(): Promise<void> {
  await api("DELETE", `/vm/${NAME}`, { delete_disks: true });
  await api("DELETE", `/image/${NAME}`);
  await api("DELETE", `/tokens/${NAME}`);
}

async function choose(page: Page, menu: string, item: string): Promise<void> {
  await button(page, menu).click();
  await page.getByRole("menuitem", { name: item, exact: true }).click();
}

Deno.test("the web UI", async ({ step }) => {
  await cleanUp();
  await using stack = new AsyncDisposableStack();
  stack.defer(cleanUp);
  const browser = stack.use(await launchChromium());
  const { page, problems } = stack.use(await visit(browser));
  const dialog = page.getByRole("dialog");
  const submit = async (label: string): Promise<void> => {
    await button(dialog, label).click();
    await dialog.waitFor({ state: "detached" });
  };

  await step("a wrong token is refused, and the right one leads to the page that was asked for", async () => {
    await page.goto("/provisioner");
    await page.getByLabel("API token").fill("not-a-token");
    await button(page, "Log in").click();
    await page.getByRole("alert").getByText("This token is wrong").waitFor();
    assert.deepEqual(await seriousFaults(page), []);
    await logIn(page, connection().PVC_API_KEY, "/provisioner");
    await page.getByRole("heading", { name: "Provisioner" }).waitFor();
  });

  await step("an uploaded image makes a VM, and a mistake in the form loses nothing", async () => {
    await button(page, "Upload image").click();
    await dialog.getByLabel("Name").fill(NAME);
    await dialog.getByLabel("Pool").selectOption("vms");
    await dialog.getByLabel("File").setInputFiles({
      name: "disk.raw",
      mimeType: "application/octet-stream",
      buffer: Buffer.alloc(1 << 20, 1),
    });
    await submit("Upload");
    await choose(page, `Actions for ${NAME}`, "New VM");
    await dialog.getByLabel("Name", { exact: true }).fill(NAME);
    await dialog.getByLabel("Network", { exact: true }).selectOption("");
    await dialog.getByLabel("Memory").fill("1");
    await button(dialog, "Create").click();
    await dialog.getByText("Give at least 32").waitFor();
    assert.deepEqual(await seriousFaults(page), []);
    await dialog.getByLabel("Memory").fill("64");
    await submit("Create");
    await page.getByRole("link", { name: "Show task" }).click();
    await page.locator(".page-head").getByText("Done").waitFor();
    assert.deepEqual(await seriousFaults(page), []);
    assert.partialDeepStrictEqual(await vm(NAME), { state: "start", memory: 64, networks: [] });
    assert.equal(qemusOf(NAME).length, 1);
  });

  await step(
    "an uploaded ISO makes a Windows VM, whose CD, boot order, hardware and firmware are changed",
    async () => {
      const name = `${NAME}-desk`;
      await using stack = new AsyncDisposableStack();
      stack.defer(() => removeImageAndVms(name, name));
      const hardware = () => apiOk("GET", `/vm/${name}/hardware`);
      await show(page, "/provisioner");
      await button(page, "Upload image").click();
      await dialog.getByLabel("Name").fill(name);
      await dialog.getByLabel("Pool").selectOption("vms");
      await dialog.getByLabel("File").setInputFiles({
        name: "setup.iso",
        mimeType: "application/octet-stream",
        buffer: isoFile([0]),
      });
      await submit("Upload");
      await choose(page, `Actions for ${name}`, "New VM");
      await dialog.getByLabel("Name", { exact: true }).fill(name);
      await dialog.getByLabel("Second CD").selectOption(`vms/${name}`);
      await dialog.getByLabel("Operating system").selectOption("windows");
      await dialog.getByLabel("Memory").fill("128");
      await dialog.getByLabel("Disk size").fill("8M");
      await dialog.getByText("More settings").click();
      await dialog.getByLabel("More disks").fill("4M,bus=virtio");
      assert.deepEqual(await seriousFaults(page), []);
      await submit("Create");
      await page.getByRole("link", { name: "Show task" }).last().click();
      await page.locator(".page-head").getByText("Done").waitFor();
      const source = `vms/image_${name}@pvc-image`;
      assert.partialDeepStrictEqual(await hardware(), {
        ...{ os: "windows", firmware: "uefi-secure", tpm: true },
        ...{ disks: [{ bus: "sata" }, { bus: "virtio" }], drives: [{ source }, { source }] },
      });

      await show(page, `/vms/${name}`);
      await page.getByText("UEFI with Secure Boot").waitFor();
      await choose(page, "Actions for drive sdc", "Eject");
      await page.getByRole("cell", { name: "Nothing" }).waitFor();
      await button(page, "Insert ISO").click();
      await dialog.getByLabel("ISO").selectOption(`vms/${name}`);
      await submit("Insert");
      await choose(page, "More about its hardware", "Boot order");
      await dialog.getByLabel("Devices").fill("sdc\nsda");
      await submit("Save");
      await button(page, "Edit hardware").click();
      await dialog.getByLabel("Network cards").selectOption("virtio");
      await submit("Save");
      assert.partialDeepStrictEqual(await hardware(), {
        boot: ["sdc", "sda"],
        drives: [{ source }, { source }],
        interfaces: [{ model: "virtio" }],
      });
      assert.deepEqual(await seriousFaults(page), []);

      await choose(page, "More actions", "Force off");
      await submit("Force off");
      await page.locator(".page-head").getByText("Stopped").waitFor();
      await choose(page, "More about its hardware", "Reset firmware");
      await dialog.getByLabel("UEFI variables").selectOption("uefi");
      await dialog.getByLabel("to confirm").fill(name);
      await submit("Reset");
      await waitUntil("its new firmware", async () => Object(await hardware()).firmware === "uefi");
    },
  );

  await step("it is stopped, edited and snapshotted, and markup in its description stays text", async () => {
    await show(page, `/vms/${NAME}`);
    await choose(page, "More actions", "Force off");
    await submit("Force off");
    await page.locator(".page-head").getByText("Stopped").waitFor();
    await choose(page, "More actions", "Edit XML");
    const xml = dialog.getByLabel("Domain XML");
    await xml.fill((await xml.inputValue()).replace(/(?<=<description>)[^<]*/, MARKUP.replaceAll("<", "&lt;")));
    await submit("Save");
    await page.getByText(MARKUP).waitFor();
    assert.equal(await page.locator("main img").count(), 0);
    await button(page, "Resize").click();
    await dialog.getByLabel("Memory").fill("96");
    await submit("Save");
    assert.partialDeepStrictEqual(await vm(NAME), { memory: 96, description: MARKUP });
    await page.getByRole("link", { name: "Snapshots" }).click();
    await button(page, "Snapshot").click();
    await dialog.getByLabel("Name").fill("before");
    await submit("Snapshot");
    await page.getByRole("cell", { name: "before", exact: true }).waitFor();
  });

  await step("a flush shows its plan first, and a filter is in the URL", async () => {
    const { node } = await vm(NAME);
    await show(page, `/nodes/${node}`);
    await button(page, "Flush").click();
    await dialog.getByRole("row", { name: `${NAME} off ${node} →` }).waitFor();
    await page.keyboard.press("Escape");
    assert.partialDeepStrictEqual(await apiOk("GET", `/node/${node}/domain-state`), { domain_state: "ready" });
    await show(page, "/vms");
    await page.keyboard.press("/");
    await page.keyboard.type("onerror");
    await page.reload();
    await page.getByText("1 VM", { exact: true }).waitFor();
    await page.getByRole("link", { name: NAME, exact: true }).waitFor();
  });

  await step("axe finds nothing serious on any page or theme, and none is wider than a phone", async () => {
    for (const path of [...PAGES, ...ADMIN_PAGES]) {
      await page.emulateMedia({ colorScheme: "light" });
      await page.setViewportSize({ width: 1360, height: 860 });
      await show(page, path);
      assert.deepEqual(
        await page.locator("main").getByText(/Trying again\.$|^This page has failed|^There is no such/)
          .allTextContents(),
        [],
        path,
      );
      assert.deepEqual(await seriousFaults(page), [], path);
      await page.emulateMedia({ colorScheme: "dark" });
      await page.setViewportSize({ width: 360, height: 740 });
      assert.deepEqual(await seriousFaults(page, ["color-contrast"]), [], `${path}, dark`);
      assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), `${path} is too wide`);
    }
    await page.setViewportSize({ width: 1360, height: 860 });
  });

  await step("a viewer is offered no action, can take none, and is logged out with its token", async () => {
    await show(page, "/tokens");
    await button(page, "New token").click();
    await dialog.getByLabel("Name").fill(NAME);
    await button(dialog, "Create").click();
    const token = await dialog.getByLabel("The new token").inputValue();
    await submit("Close");
    await using viewer = await visit(browser);
    await logIn(viewer.page, token);
    for (const path of [...PAGES, ...ADMIN_PAGES, `/vms/${NAME}/serial`]) {
      await show(viewer.page, path);
      const controls = viewer.page.locator("main :is(button, [type=checkbox], .console):not(th button, .more button)");
      assert.deepEqual(await controls.allTextContents(), [], path);
    }
    const start = (name: string) =>
      fetch(`/api/v1/vm/${name}/state?state=start`, { method: "POST" }).then(({ status }) => status);
    assert.equal(await viewer.page.evaluate(start, NAME), 403);
    await choose(page, `Actions for ${NAME}`, "Revoke");
    await submit("Revoke");
    await viewer.page.getByText("Your login has ended").waitFor();
    assert.deepEqual(viewer.problems, []);
  });

  await step("a removal names the VM and its volume, and needs its name typed", async () => {
    await show(page, `/vms/${NAME}`);
    await choose(page, "More actions", "Remove");
    await dialog.getByText(`vms/${NAME}_sda`).waitFor();
    await button(dialog, "Remove").click();
    await dialog.getByText(`That is not "${NAME}"`).waitFor();
    assert.equal((await vm(NAME)).state, "stop");
    await dialog.getByLabel("to confirm").fill(NAME);
    await submit("Remove");
    await waitUntil(
      "the volume to go",
      async () => (await api("GET", `/storage/ceph/volume/vms/${NAME}_sda`)).status === 404,
    );
    await button(page, "Log out").click();
    await page.getByLabel("API token").waitFor();
  });

  assert.deepEqual(problems, []);
});
