/** What came of an action. A task is followed to its end, and a failure stays until it is dismissed. */

import { signal } from "@preact/signals";
import { useEffect } from "preact/hooks";
import { messageOf } from "../../model/refusal.ts";
import { api, type Offer, type Reply } from "../data/api.ts";
import { tasks } from "../data/live.ts";
import { path } from "../router.ts";
import { statusOf, TASK_LOOKS, type Tone } from "./badge.tsx";
import { Icon } from "./icon.tsx";
import { RemedyButton } from "./remedy.tsx";

const SHOWN_MS = 6000;
const MAX_TOASTS = 4;

interface Toast {
  id: number;
  text: string;
  tone: Tone;
  taskId?: string;
  offer?: Offer;
}

const toasts = signal<readonly Toast[]>([]);
let lastId = 0;

function toast(shown: Omit<Toast, "id">): void {
  toasts.value = [...toasts.value, { id: ++lastId, ...shown }].slice(-MAX_TOASTS);
}

export function toastError(error: unknown): void {
  toast({ text: messageOf(error), tone: "bad", offer: api.offerFor(error) });
}

export function report({ message, task_id }: Reply): void {
  if (task_id) toast({ text: "Waiting for a worker", tone: "busy", taskId: task_id });
  else if (message) toast({ text: message, tone: "good" });
}

export function takeOffer(offer: Offer): void {
  offer.run().then(report, toastError);
}

function ToastView({ of: { id, taskId, ...given } }: { of: Toast }) {
  const task = tasks.value?.get(taskId ?? "");
  const tone = task ? TASK_LOOKS[task.state][1] : given.tone;
  const dismiss = (): void => void (toasts.value = toasts.value.filter((other) => other.id !== id));
  useEffect(() => {
    const timer = tone === "good" ? setTimeout(dismiss, SHOWN_MS) : undefined;
    return () => clearTimeout(timer);
  }, [tone]);
  return (
    <div class={`toast ${tone}`}>
      <p>
        {task && statusOf(task) || given.text} {taskId && <a href={path`/tasks/${taskId}`}>Show task</a>}
        <RemedyButton
          offer={task ? api.offerForTask(task) : given.offer}
          onTake={(offer) => {
            dismiss();
            takeOffer(offer);
          }}
        />
      </p>
      <button type="button" class="button square quiet" aria-label="Dismiss" onClick={dismiss}>
        <Icon name="close" />
      </button>
    </div>
  );
}

export function Toasts() {
  return <div class="toasts" role="status">{toasts.value.map((one) => <ToastView key={one.id} of={one} />)}</div>;
}
