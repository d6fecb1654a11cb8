/** Copies the ends of this node's serial logs to the store: when a reader asks, before a VM leaves, and now and then. */

import { Loop } from "../../../host/loop.ts";
import { parseDomain } from "../../../model/domain/read.ts";
import { logSerialPort } from "../../../model/domain/edits.ts";
import type { Vm } from "../../../model/records/vm.ts";
import { messageOf } from "../../../model/refusal.ts";
import { lastLines } from "../../../model/text/decode.ts";
import { CONSOLE_REQUESTS, CONSOLES, VMS } from "../../../store/collections.ts";
import type { NodeContext } from "../world.ts";

/** At most this much of a log is lost with its node. */
const COPY_INTERVAL_MS = 30_000;
/** Small enough for a record even if every character has to be escaped. */
const MAX_CHARACTERS = 100_000;

export class Consoles {
  readonly #context: NodeContext;
  readonly #loop: Loop;
  readonly #unsubscribe: () => void;
  /** The log files of the VMs that have been here. */
  readonly #files = new Map<string, { xml: string; path: string | undefined }>();
  /** The copy that is under way, for each VM. */
  readonly #copying = new Map<string, Promise<void>>();

  constructor(context: NodeContext) {
    const { store, node } = context;
    this.#context = context;
    this.#loop = new Loop(context, "Copying serial logs", async () => {
      if (store.isCurrent) { for (const vm of store.list(VMS)) if (vm.owner === node) await this.copy(vm.uuid); }
      return COPY_INTERVAL_MS;
    });
    this.#unsubscribe = store.subscribe((change) => {
      if (change === null) return this.#loop.wake();
      const { collection, key } = change;
      if (collection !== VMS && collection !== CONSOLE_REQUESTS) return;
      const vm = store.entry(VMS, key);
      if (!vm) return this.#retire(key);
      if (vm.value?.owner !== node) return;
      if (!this.#files.has(key)) this.#files.set(key, { xml: vm.value.xml, path: this.#findPath(vm.value) });
      if (store.entry(CONSOLE_REQUESTS, key)) void this.copy(key);
    });
    this.#loop.wake();
  }

  /** Never rejects: a log must not stop a VM from moving. */
  copy(uuid: string): Promise<void> {
    const copying = (this.#copying.get(uuid) ?? Promise.resolve()).then(() => this.#copy(uuid))
      .catch((error) => this.#context.log.debug(`Cannot copy the serial log of ${uuid}: ${messageOf(error)}`))
      .finally(() => this.#copying.get(uuid) === copying && this.#copying.delete(uuid));
    this.#copying.set(uuid, copying);
    return copying;
  }

  async stop(): Promise<void> {
    this.#unsubscribe();
    await this.#loop.stop();
  }

  #findPath(vm: Vm): string | undefined {
    try {
      return logSerialPort(parseDomain(vm.xml), this.#context.config.path.console_log_directory);
    } catch {
      // The start reports what is wrong with the XML.
      return undefined;
    }
  }

  #retire(uuid: string): void {
    const { consoleFiles, config, log } = this.#context;
    const path = this.#files.get(uuid)?.path;
    this.#files.delete(uuid);
    if (!path?.startsWith(`${config.path.console_log_directory}/`)) return;
    consoleFiles.retire(path).catch((error) => log.warn(`Cannot put ${path} aside: ${messageOf(error)}`));
  }

  async #copy(uuid: string): Promise<void> {
    const { store, node, config, consoleFiles } = this.#context;
    const vm = store.get(VMS, uuid);
    if (vm?.owner !== node) return;
    if (this.#files.get(uuid)?.xml !== vm.xml) this.#files.set(uuid, { xml: vm.xml, path: this.#findPath(vm) });
    const path = this.#files.get(uuid)?.path;
    const asked = store.get(CONSOLE_REQUESTS, uuid) !== undefined;
    const before = path ? await store.fetch(CONSOLES, uuid) : undefined;
    const news = path ? await consoleFiles.readAfter(path, before?.value?.cursors[node], MAX_CHARACTERS) : null;
    if (!news && !asked) return;
    await store.transact((transaction) => {
      if (transaction.get(VMS, uuid)?.epoch !== vm.epoch) return;
      if (asked) transaction.delete(CONSOLE_REQUESTS, uuid);
      if (!news) return;
      const whole = `${before?.value?.text ?? ""}${news.text}`.replaceAll("\r\n", "\n");
      const text = lastLines(whole, config.logging.console_log_lines + 1).slice(-MAX_CHARACTERS);
      const cursors = { ...before?.value?.cursors, [node]: { ...news.cursor } };
      transaction.replace(CONSOLES, uuid, before, { ...before?.value, text, cursors });
    });
  }
}
