/** What the two kinds of console have in common. */

export interface Device {
  /** Takes over a socket that is still connecting. */
  attach(socket: WebSocket): void;
  /** For what a keyboard cannot send, by the button's words. */
  commands: Record<string, () => void>;
  dispose(): void;
}

export interface Mounting {
  element: HTMLElement;
  vmName: string;
  /** Ends the console until the user asks for it again. */
  giveUp(reason: string): void;
}

/** Both consoles take every other key, Tab included. */
export function isLeaveKey({ ctrlKey, key, code }: KeyboardEvent): boolean {
  return ctrlKey && (key === "]" || code === "BracketRight");
}

/** A console that connects again must not take the keyboard from a form. */
export function mayTakeFocus(): boolean {
  return !document.activeElement?.closest("dialog, .menu");
}
