/** One VM, followed from a browser and a terminal: its consoles, a migration, and the loss of its node. */

import assert from "node:assert/strict";
import type { Page } from "playwright-core";
import { button, launchChromium, logIn, seriousFaults, show, visit } from "../rig/browser.ts";
import { PATIENT, roles, waitForRecovery } from "../rig/failover.ts";
import {
  api,
  apiOk,
  clusterTest,
  exec,
  lab,
  makeGuest,
  pvc,
  removeGuest,
  serialLogs,
  waitForCount,
  waitUntil,
} from "../rig/mod.ts";
import { connection, PVC } from "../rig/pvc.ts";

const NAME = "web-console";
const SCREEN = '<graphics type="vnc"><listen type="none"/></graphics><video><model type="vga"/></video>';
const MARKUP = "<img src=x onerror=alert(1)>";

const connected = (page: Page, node: string) =>
  page.getByText(`Connected to ${node}`).waitFor({ timeout: PATIENT.timeoutMs });

/** It types again if need be, as a person would: after a failover, the console may connect more than once. */
function typeAndSeeEcho(page: Page, line: string): Promise<unknown> {
  return waitUntil(`the echo of "${line}"`, async () => {
    await page.locator(".xterm").click();
    await page.keyboard.insertText(line);
    await page.keyboard.press("Enter");
    await page.locator(".xterm-rows", { hasText: `you typed: ${line}` }).waitFor({ timeout: 10_000 });
    return true;
  });
}

/** Text makes some of the screen's pixels light. */
function litPixels(page: Page): Promise<number> {
  return page.locator(".console canvas").evaluate((canvas: HTMLCanvasElement) =>
    canvas.getContext("2d")!.getImageData(0, 0, canvas.width, canvas.height).data
      .filter((value, index) => index % 4 === 0 && value > 100).length
  );
}

/** `pvc vm console` on a pseudo-terminal, as a person has it. */
function openTerminal() {
  const child = new Deno.Command("script", {
    args: ["--quiet", "--return", "--command", `exec "$PVC" vm console ${NAME}`, "/dev/null"],
    env: { ...connection(), PVC, SHELL: "/bin/sh" },
    stdin: "piped",
    stdout: "piped",
  }).spawn();
  const keys = child.stdin.getWriter();
  let output = "";
  const read = child.stdout.pipeThrough(new TextDecoderStream()).pipeTo(
    new WritableStream({ write: (text) => void (output += text) }),
  );
  return {
    status: child.status,
    type: (text: string) => keys.write(new TextEncoder().encode(text)),
    shows: (text: string) =>
      waitUntil(`the terminal to show "${text}"`, () => output.includes(text) || assert.fail(output), PATIENT),
    async [Symbol.asyncDispose]() {
      await keys.close().catch(() => {});
      await child[Symbol.asyncDispose]();
      await read;
    },
  };
}

/** Resolves once it is open, or to undefined if it is refused. */
function openSocket(headers: Record<string, string>): Promise<{ close(): void; closed: Promise<number> } | undefined> {
  const socket = new WebSocket(`${connection().PVC_URL}/vm/${NAME}/console/serial`, { headers });
  const closed = new Promise<number>((resolve) => socket.onclose = ({ code }) => resolve(code));
  return Promise.race([
    new Promise((resolve) => socket.onopen = resolve).then(() => ({ close: () => socket.close(), closed })),
    closed.then(() => undefined),
  ]);
}

clusterTest("a VM's consoles and its row follow it", async ({ step, defer }) => {
  const { primary, others: [first = ""] } = await roles();
  defer(() => removeGuest(NAME));
  await using browser = await launchChromium();
  await makeGuest(NAME, { node: first, edit: (xml) => xml.replace("</devices>", `${SCREEN}</devices>`) });
  await using serial = await visit(browser);
  await using other = await visit(browser);
  await using terminal = openTerminal();
  await logIn(serial.page, connection().PVC_API_KEY, `/vms/${NAME}/serial`);
  await logIn(other.page, connection().PVC_API_KEY, `/vms/${NAME}/screen`);

  await step("what is typed is echoed to the browser, the terminal and the log, and markup stays text", async () => {
    await Promise.all([connected(serial.page, first), terminal.shows("Ctrl-] leaves")]);
    await typeAndSeeEcho(serial.page, MARKUP);
    await terminal.shows(`you typed: ${MARKUP}`);
    await terminal.type("from a terminal\r");
    await serial.page.locator(".xterm-rows", { hasText: "you typed: from a terminal" }).waitFor();
    await waitUntil(
      "the log to have it",
      async () => (await pvc(["vm", "log", NAME])).includes(`you typed: ${MARKUP}`),
    );
    assert.deepEqual(await seriousFaults(serial.page), []);
  });

  await step("the screen shows over VNC, and takes keys, with no port open", async () => {
    await connected(other.page, first);
    const before = await waitUntil("the screen to show text", () => litPixels(other.page));
    await other.page.locator(".console canvas").click();
    await other.page.keyboard.type("mmmmmmmmmm\n", { delay: 30 });
    await waitUntil("the screen to show the answer", async () => await litPixels(other.page) > before + 500);
    assert.doesNotMatch(await exec(first, ["ss", "--listening", "--tcp", "--numeric"]), /(?<!127\.0\.0\.1):59\d\d\b/);
    assert.deepEqual(await seriousFaults(other.page), []);
    await other.page.keyboard.press("Control+]");
    await button(other.page, "Full screen").and(other.page.locator(":focus")).waitFor();
    await show(other.page, `/vms/${NAME}/log`);
    await other.page.locator(".log", { hasText: MARKUP }).waitFor();
    assert.equal(await other.page.locator("main img").count(), 0);
  });

  await step("a socket needs an operator and this origin, and ends with its token", async () => {
    const tokenOf = async (role: string): Promise<string> => {
      await api("DELETE", `/tokens/${NAME}-${role}`);
      defer(() => api("DELETE", `/tokens/${NAME}-${role}`));
      return (await apiOk<{ token: string }>("POST", "/tokens", { name: `${NAME}-${role}`, role })).token;
    };
    assert.equal(await openSocket({}), undefined);
    assert.equal(await openSocket({ "X-Api-Key": await tokenOf("viewer") }), undefined);
    const Cookie = (await serial.page.context().cookies()).map(({ name, value }) => `${name}=${value}`).join("; ");
    assert.equal(await openSocket({ Cookie, Origin: "http://127.0.0.1:1" }), undefined);
    const own = await openSocket({ Cookie, Origin: new URL(connection().PVC_URL).origin });
    assert.ok(own);
    own.close();
    await own.closed;
    const socket = await openSocket({ "X-Api-Key": await tokenOf("operator") });
    await apiOk("DELETE", `/tokens/${NAME}-operator`);
    assert.equal(await socket?.closed, 4001);
  });

  const row = other.page.getByRole("row").filter({ has: other.page.getByRole("link", { name: NAME, exact: true }) });
  const rowShows = (state: string, node: string) =>
    row.filter({ hasText: state }).getByRole("link", { name: node, exact: true }).waitFor({
      timeout: PATIENT.timeoutMs,
    });

  await step("a migration from the list changes the row, and both consoles come back", async () => {
    await show(other.page, `/vms?q=${NAME}`);
    await rowShows("Running", first);
    await row.getByRole("checkbox").check();
    await button(other.page, "Migrate").click();
    await other.page.getByLabel("To node").selectOption(primary);
    await button(other.page.getByRole("dialog"), "Migrate").click();
    await rowShows("Running", primary);
    await Promise.all([connected(serial.page, primary), terminal.shows(`Connected again, on ${primary}`)]);
    await typeAndSeeEcho(serial.page, "after the move");
    await terminal.shows("you typed: after the move");
    assert.match(serialLogs(NAME)[primary]!, /you typed: after the move/);
    await terminal.type("\x1d");
    assert.equal((await terminal.status).code, 0);
  });

  await step("when the primary loses its power, the page says so, mends itself, and shows the recovery", async () => {
    await other.page.evaluate(() => Object.assign(globalThis, { isSamePage: true }));
    // Or its counts from before the migration would pass for those of a recovery.
    await waitForCount(NAME, { host: primary });
    const banner = other.page.getByText("The connection to the cluster is lost");
    await Promise.all([banner.waitFor(), lab("power", primary, "off")]);
    const heir = await waitForRecovery(NAME, primary);
    await rowShows("Running", heir);
    await banner.waitFor({ state: "detached" });
    await connected(serial.page, heir);
    await typeAndSeeEcho(serial.page, "after the recovery");
    await show(other.page, `/vms/${NAME}/history`);
    await other.page.getByText(`recovered after ${primary} was fenced`).waitFor();
    assert.ok(await other.page.evaluate(() => "isSamePage" in globalThis));
  });

  assert.deepEqual([...serial.problems, ...other.problems], []);
});
