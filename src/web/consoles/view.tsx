/** A console on a VM's page. It connects whenever the VM runs, so it follows a migration, a restart or a recovery. */

import { useEffect, useRef, useState } from "preact/hooks";
import type { ConsoleKind } from "../../model/values/console.ts";
import { messageOf } from "../../model/refusal.ts";
import type { VmRow } from "../../protocol/replies/rows.ts";
import { API_PREFIX, targetOf } from "../../protocol/request.ts";
import { api } from "../data/api.ts";
import { connection } from "../data/live.ts";
import { hasEnded } from "../data/vm.ts";
import { Badge, type Look } from "../parts/badge.tsx";
import { type Device, isLeaveKey } from "./device.ts";

const FIRST_RETRY_MS = 200;
const LAST_RETRY_MS = 4000;
/** A connection that ends sooner than this counts as a failure. */
const STEADY_MS = 5000;
const LOADERS = { serial: () => import("./serial.ts"), vnc: () => import("./screen.ts") };

type Link = { isUp: boolean; problem?: string; node?: string };

/** Returns a function that ends it. */
function stayConnected(vm: string, kind: ConsoleKind, device: Device, onChange: (link: Link) => void): () => void {
  let [isOver, retryMs] = [false, FIRST_RETRY_MS];
  let socket: WebSocket | undefined;
  const id = `vm.console.${kind}` as const;
  const retry = (problem?: string): void => {
    if (isOver) return;
    onChange({ isUp: false, problem });
    setTimeout(connect, retryMs);
    retryMs = Math.min(LAST_RETRY_MS, 2 * retryMs);
  };
  function open(): void {
    if (isOver) return;
    const beganMs = performance.now();
    socket = new WebSocket(location.origin.replace(/^http/, "ws") + API_PREFIX + targetOf(id, { vm }));
    socket.binaryType = "arraybuffer";
    socket.addEventListener("open", () => onChange({ isUp: true }));
    socket.addEventListener("close", () => {
      if (performance.now() - beganMs > STEADY_MS) retryMs = FIRST_RETRY_MS;
      retry();
    });
    device.attach(socket);
  }
  // A refused WebSocket does not say why, and a plain request does.
  const connect = (): void => void (isOver || api.call(id, { vm }).then(open, (error) => retry(messageOf(error))));
  connect();
  return () => {
    isOver = true;
    socket?.close();
    onChange({ isUp: false });
  };
}

export function ConsoleView({ vm, kind }: { vm: VmRow; kind: ConsoleKind }) {
  const [frame, surface, exit] = [
    useRef<HTMLElement>(null),
    useRef<HTMLDivElement>(null),
    useRef<HTMLButtonElement>(null),
  ];
  const [device, setDevice] = useState<Device>();
  const [link, setLink] = useState<Link>({ isUp: false });
  const [failure, setFailure] = useState<string>();
  // By name, for the audit trail to show.
  const vmName = vm.name;
  // A socket to a primary that has lost its power never closes by itself.
  const isWanted = !hasEnded(vm) && failure === undefined && connection.value === "live";

  useEffect(() => {
    const element = surface.current!;
    const mounted = LOADERS[kind]().then(({ mount }) => mount({ element, vmName, giveUp: setFailure }));
    mounted.then(setDevice, () => setFailure("Cannot load the console. If the cluster was upgraded, reload the page."));
    return () => void mounted.then((device) => device.dispose(), () => {});
  }, []);
  useEffect(
    () =>
      device && isWanted
        ? stayConnected(vmName, kind, device, (link) => setLink({ ...link, node: vm.node }))
        : undefined,
    [device, isWanted, vm.node, vmName],
  );

  const leave = (event: KeyboardEvent): void => {
    if (!isLeaveKey(event)) return;
    event.stopPropagation();
    exit.current?.focus();
  };
  const look: Look = link.isUp
    ? [`Connected to ${link.node}`, "good"]
    : isWanted
    ? ["Connecting", "busy"]
    : ["Not connected", "idle"];
  const note = failure ?? (hasEnded(vm) ? "The VM is off. Its console opens when it starts." : link.problem);
  return (
    <section ref={frame} class="card console" aria-label={kind === "vnc" ? "Screen" : "Serial console"}>
      <header>
        <span role="status">
          <Badge look={look} />
        </span>
        <small class="wide">Ctrl-] gives the keyboard back</small>
        <div class="actions">
          {link.isUp &&
            Object.entries(device?.commands ?? {}).map(([label, run]) => (
              <button key={label} type="button" class="button" onClick={run}>{label}</button>
            ))}
          {device && failure && (
            <button type="button" class="button" onClick={() => setFailure(undefined)}>Connect</button>
          )}
          <button
            ref={exit}
            type="button"
            class="button"
            onClick={() => document.fullscreenElement ? document.exitFullscreen() : frame.current?.requestFullscreen()}
          >
            Full screen
          </button>
        </div>
      </header>
      <div class={`surface ${kind}`} onKeyDownCapture={leave}>
        <div ref={surface} />
        {note && <p class="veil">{note}</p>}
      </div>
    </section>
  );
}
