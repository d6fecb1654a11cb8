/** Buttons and menus. An action that the role may not take is not drawn. */

import { useLayoutEffect, useRef, useState } from "preact/hooks";
import type { OperationId } from "../../protocol/types.ts";
import { may } from "../data/session.ts";
import { Icon } from "./icon.tsx";
import type { Column } from "./table.tsx";
import { toastError } from "./toasts.tsx";

export interface Action {
  label: string;
  /** What it calls in the end, which decides the role that it needs. */
  operation: OperationId;
  run(): unknown;
  /** False leaves it out. */
  when?: boolean;
  style?: "primary" | "danger";
}

const isOffered = ({ operation, when = true }: Action): boolean => when && may(operation);

async function take(action: Action): Promise<void> {
  try {
    await action.run();
  } catch (error) {
    toastError(error);
  }
}

export function Buttons({ of }: { of: readonly Action[] }) {
  return (
    <>
      {of.filter(isOffered).map((action) => (
        <button
          key={action.label}
          type="button"
          class={`button ${action.style ?? ""}`}
          onClick={() => take(action)}
        >
          {action.label}
        </button>
      ))}
    </>
  );
}

function moveFocus(event: KeyboardEvent, menu: HTMLElement): void {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (!step) return;
  event.preventDefault();
  const items = [...menu.querySelectorAll("button")];
  items.at((items.indexOf(document.activeElement as HTMLButtonElement) + step) % items.length)?.focus();
}

function Popup({ of, under, onClosed }: { of: readonly Action[]; under: HTMLElement; onClosed(): void }) {
  const ref = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => {
    const menu = ref.current!;
    menu.showPopover();
    const { right, top, bottom } = under.getBoundingClientRect();
    const fitsBelow = bottom + menu.offsetHeight + 8 < innerHeight;
    menu.style.top = `${scrollY + (fitsBelow ? bottom + 4 : Math.max(4, top - menu.offsetHeight - 4))}px`;
    menu.style.left = `${Math.max(4, right - menu.offsetWidth)}px`;
    menu.querySelector("button")?.focus({ preventScroll: true });
  }, []);
  return (
    <div
      ref={ref}
      class="menu"
      popover="auto"
      role="menu"
      onKeyDown={(event) => moveFocus(event, event.currentTarget)}
      onToggle={({ newState }) => newState === "closed" && onClosed()}
    >
      {of.map((action) => (
        <button
          key={action.label}
          type="button"
          role="menuitem"
          class={action.style}
          onClick={() => (ref.current?.hidePopover(), take(action))}
        >
          {action.label}
        </button>
      ))}
    </div>
  );
}

export function Menu({ of, label }: { of: readonly Action[]; label: string }) {
  const [opener, setOpener] = useState<HTMLElement>();
  const offered = of.filter(isOffered);
  if (offered.length === 0) return null;
  return (
    <>
      <button
        type="button"
        class="button square"
        aria-label={label}
        aria-haspopup="menu"
        aria-expanded={!!opener}
        onClick={({ currentTarget }) => setOpener(currentTarget)}
      >
        <Icon name="more" />
      </button>
      {opener && <Popup of={offered} under={opener} onClosed={() => setOpener(undefined)} />}
    </>
  );
}

export function menuColumn<Row>(nameOf: (row: Row) => string, actionsOf: (row: Row) => Action[]): Column<Row> {
  return {
    title: "Actions",
    style: "controls",
    cell: (row) => <Menu label={`Actions for ${nameOf(row)}`} of={actionsOf(row)} />,
  };
}
