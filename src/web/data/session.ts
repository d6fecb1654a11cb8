/** Who is logged in. */

import { effect, signal } from "@preact/signals";
import { messageOf } from "../../model/refusal.ts";
import { mayActAs, type Role } from "../../model/values/role.ts";
import type { WhoamiReply } from "../../protocol/replies/access.ts";
import { get, isLoggedOut, post } from "./api.ts";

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
    const whoami = await get<WhoamiReply>("/whoami");
    [isLoggedOut.value, loginNote.value, session.value] = [false, "", whoami];
  } catch (error) {
    if (Object(error).status === 401) return;
    [loginNote.value, session.value] = [messageOf(error), null];
    setTimeout(() => session.value || findSession(), RETRY_MS);
  }
}

export async function logIn(token: string): Promise<void> {
  await post("/login", { token: token.trim() });
  await findSession();
  if (!session.value) throw new Error("The token is right, but this browser did not keep the cookie.");
}

export async function logOut(): Promise<void> {
  await post("/logout");
  // A new page holds nothing that this login has seen.
  location.assign("/");
}

export function may(role: Role): boolean {
  return mayActAs(session.value?.role ?? "viewer", role);
}
