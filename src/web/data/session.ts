/** Who is logged in. */

import { effect, signal } from "@preact/signals";
import { messageOf } from "../../model/refusal.ts";
import { ApiRefusal } from "../../protocol/refusals.ts";
import type { WhoamiReply } from "../../protocol/replies/access.ts";
import { mayCall } from "../../protocol/request.ts";
import type { OperationId } from "../../protocol/types.ts";
import { api, isLoggedOut } from "./api.ts";

const RETRY_MS = 2000;

/** Undefined until it is known, and null for nobody. */
export const session = signal<WhoamiReply | null | undefined>(undefined);
/** Why the login page shows, if that is news. */
export const loginNote = signal("");

effect(() => {
  if (!isLoggedOut.value) return;
  if (session.peek()) loginNote.value = "Your login has ended.";
  session.value = null;
});

export async function findSession(): Promise<void> {
  try {
    const whoami = await api.call("login.whoami");
    [isLoggedOut.value, loginNote.value, session.value] = [false, "", whoami];
  } catch (error) {
    if (error instanceof ApiRefusal && error.status === 401) return;
    [loginNote.value, session.value] = [messageOf(error), null];
    setTimeout(() => session.value || findSession(), RETRY_MS);
  }
}

export async function logIn(token: string): Promise<void> {
  await api.call("login.open", { token: token.trim() });
  await findSession();
  if (!session.value) throw new Error("The token is right, but this browser did not keep the cookie.");
}

export async function logOut(): Promise<void> {
  await api.call("login.close");
  // A new page holds nothing that this login has seen.
  location.assign("/");
}

/** Whether the role of this login allows the operation. */
export function may(operation: OperationId): boolean {
  return !!session.value && mayCall(session.value.role, operation);
}
