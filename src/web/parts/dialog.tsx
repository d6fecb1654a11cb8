/** Every question and form. It stays open, with what was typed, until the API has accepted that. */

import { signal } from "@preact/signals";
import type { ComponentChildren } from "preact";
import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import { messageOf } from "../../model/refusal.ts";
import { ApiRefusal } from "../../protocol/refusals.ts";
import { api, type Offer, type Reply, type Upload } from "../data/api.ts";
import { Bar } from "./chart.tsx";
import { type Fields, FieldViews, type ValuesOf, valuesOf } from "./field.tsx";
import { Notice } from "./layout.tsx";
import { RemedyButton } from "./remedy.tsx";
import { report, toastError } from "./toasts.tsx";

export interface Question<Given extends Fields = Fields> {
  title: string;
  body?: ComponentChildren;
  fields?: Given;
  /** The button's words. Left out, the dialog only tells. */
  submit?: string;
  danger?: boolean;
  /** For what destroys data: the name that has to be typed. */
  typed?: string;
  wide?: boolean;
  run?(values: ValuesOf<Given>, upload: Upload): Promise<Reply>;
}

const asked = signal<{ id: number; question: Question } | undefined>();
let lastId = 0;

export function ask<const Given extends Fields = []>(question: Question<Given>): void {
  asked.value = { id: ++lastId, question };
}

class Mistyped extends Error {}

/** By the name of the field that each is shown beside. */
function problemsOf(error: unknown): Record<string, string> {
  if (error instanceof Mistyped) return { typed: error.message };
  return error instanceof ApiRefusal ? error.problems : {};
}

function Dialog({ id, question }: { id: number; question: Question }) {
  const { title, body, submit, danger, typed, wide, run } = question;
  const fields = question.fields?.filter((field) => field !== false) ?? [];
  const ref = useRef<HTMLDialogElement>(null);
  const closed = useMemo(() => new AbortController(), []);
  const [state, setState] = useState<{ isBusy?: boolean; sent?: number; error?: unknown; offer?: Offer }>({});
  useLayoutEffect(() => ref.current?.showModal(), []);

  /** It stays open after a remedy that only clears the way. */
  async function attempt(work: () => Promise<Reply>, closes: boolean): Promise<void> {
    setState({ isBusy: true });
    try {
      report(await work());
      if (closes) ref.current?.close();
      else setState({});
    } catch (error) {
      if (closed.signal.aborted) return toastError(error);
      const offer = api.offerFor(error);
      // Repeating a step that only clears the way does not answer the form either.
      setState({ error, offer: offer && { ...offer, isRetry: offer.isRetry && closes } });
    }
  }

  function send(form: HTMLFormElement): void {
    const data = new FormData(form);
    if (state.isBusy || !run) return;
    if (typed !== undefined && String(data.get("typed")).trim() !== typed) {
      return setState({ error: new Mistyped(`That is not "${typed}".`) });
    }
    const onProgress = (sent: number): void => setState({ isBusy: true, sent });
    attempt(
      () => run(valuesOf(form, fields), { file: data.get("file") as File, onProgress, signal: closed.signal }),
      true,
    );
  }

  const shown = [...fields, ...typed === undefined ? [] : [{ name: "typed", label: `Type ${typed} to confirm` }]];
  const problems = problemsOf(state.error);
  const isExplained = shown.some(({ name }) => problems[name]);
  // Drawn again, a list would go back to its first choice.
  const views = useMemo(() => <FieldViews of={shown} problems={problems} />, [state.error]);
  // A retry would send what was refused, and not what the form shows now.
  const onInput = (): void => void (state.offer?.isRetry && setState({ error: state.error }));
  const onClose = (): void => {
    closed.abort();
    if (asked.value?.id === id) asked.value = undefined;
  };
  return (
    <dialog ref={ref} class={wide ? "wide" : ""} aria-labelledby="dialog-title" onClose={onClose}>
      <form onSubmit={(event) => (event.preventDefault(), send(event.currentTarget))} onInput={onInput}>
        <h2 id="dialog-title">{title}</h2>
        <div class="dialog-body">
          {typeof body === "string" ? <p>{body}</p> : body}
          {views}
        </div>
        {state.error !== undefined && !isExplained && (
          <Notice tone="bad">
            {messageOf(state.error)}
            <RemedyButton offer={state.offer} onTake={({ run, isRetry }) => attempt(run, isRetry)} />
          </Notice>
        )}
        <footer>
          {state.sent !== undefined && (
            <span class="meter" role="progressbar" aria-label="Upload" aria-valuenow={Math.floor(100 * state.sent)}>
              <Bar fraction={state.sent} />
              {state.sent < 1 ? `${Math.floor(100 * state.sent)}%` : "Storing it"}
            </span>
          )}
          <button type="button" class="button" onClick={() => ref.current?.close()}>
            {submit && (!state.isBusy || state.sent !== undefined) ? "Cancel" : "Close"}
          </button>
          {submit && (
            <button type="submit" class={`button primary ${danger ? "danger" : ""}`} aria-busy={state.isBusy}>
              {submit}
            </button>
          )}
        </footer>
      </form>
    </dialog>
  );
}

export function Dialogs() {
  // What was open when a login ended is not for the next one.
  useLayoutEffect(() => () => void (asked.value = undefined), []);
  return asked.value ? <Dialog key={asked.value.id} {...asked.value} /> : null;
}

/** Names what an action is about to touch. */
export function Names({ of }: { of: readonly string[] }) {
  return <ul class="names" tabIndex={of.length > 12 ? 0 : undefined}>{of.map((name) => <li key={name}>{name}</li>)}
  </ul>;
}
