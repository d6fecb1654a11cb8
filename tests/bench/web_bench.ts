/** The web UI in Chromium with 1,000 running VMs, beside the same with 10. The API is real, on twins and loopback. */

import type { Browser, Page } from "playwright-core";
import { buildWebFiles } from "../../scripts/web_files.ts";
import { createApi } from "../../src/roles/api/server/app.ts";
import { webResponse } from "../../src/roles/api/web/serve.ts";
import { bigCluster } from "../rig/big_cluster.ts";
import { launchChromium, visit } from "../rig/browser.ts";
import { median } from "../rig/time.ts";

const ROUNDS = 7;
const files = await buildWebFiles();

/** Types a search, and times it in the page until the frame after the list has changed. */
function filterMs(page: Page, text: string): Promise<number> {
  return page.getByRole("searchbox").evaluate(async (input: HTMLInputElement, text) => {
    const total = (): string | undefined => document.querySelector(".total")?.textContent;
    const [before, startMs] = [total(), performance.now()];
    input.value = text;
    input.dispatchEvent(new Event("input"));
    do await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve))); while (total() === before);
    return performance.now() - startMs;
  }, text);
}

/** Runs in the page. It notes the time of the frame that first shows a row. */
function noteFirstRow(): void {
  const look = (): void => {
    if (document.querySelector("tbody a")) {
      setTimeout(() => Object.assign(globalThis, { firstRowMs: performance.now() }));
    } else requestAnimationFrame(look);
  };
  look();
}

async function measure(browser: Browser, vmCount: number): Promise<Set<string>> {
  const api = createApi(await bigCluster(vmCount));
  const fetched = new Set<string>();
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, (request) => {
    const file = webResponse(files, request);
    const { pathname } = new URL(request.url);
    if (file) fetched.add(pathname in files ? pathname : "/");
    return file ?? api.fetch(request);
  });
  const [loads, filters]: [number[], number[]] = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    await using fresh = await visit(browser, { baseURL: `http://127.0.0.1:${server.addr.port}` });
    await fresh.page.addInitScript(noteFirstRow);
    await fresh.page.goto("/vms");
    loads.push(await (await fresh.page.waitForFunction(() => Object(globalThis).firstRowMs)).jsonValue());
    for (const text of ["vm1", "", "vm7", ""]) filters.push(await filterMs(fresh.page, text));
  }
  api.endWaits();
  await server.shutdown();
  const shown = (timesMs: number[]): string =>
    `${median(timesMs).toFixed(0)} ms, worst ${Math.max(...timesMs).toFixed(0)}`;
  console.log(
    `${vmCount} VMs, medians of ${ROUNDS} loads with an empty cache: the list shows after ${shown(loads)} ` +
      `(target 1000); a search takes ${shown(filters)} (target 100)`,
  );
  return fetched;
}

await using browser = await launchChromium();
await measure(browser, 10);
const fetched = await measure(browser, 1000);
const kilobytes = (paths: Iterable<string>): number =>
  Math.round([...paths].reduce((sum, path) => sum + atob(files[path]!.gzipBase64).length, 0) / 1000);
console.log(
  `The first load is ${kilobytes(fetched)} kB compressed (target 200); the consoles and the XML parser add ` +
    `${kilobytes(new Set(Object.keys(files)).difference(fetched))} kB on demand`,
);
