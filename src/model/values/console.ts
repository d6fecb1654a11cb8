/** A VM's interactive consoles. */

export const CONSOLE_KINDS = ["serial", "vnc"] as const;

export type ConsoleKind = typeof CONSOLE_KINDS[number];

/** The codes with which the API closes a console's WebSocket. After either, a client may ask for the console again. */
export const CONSOLE_CLOSE = { callerOrServerGone: 4001, guestGone: 4002 } as const;
