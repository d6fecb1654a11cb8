/** The reply of a request that has only to say what it did. */

import { z } from "@hono/zod-openapi";

export const messageSchema = z.object({ message: z.string() }).openapi("Message");

export type Message = z.infer<typeof messageSchema>;
