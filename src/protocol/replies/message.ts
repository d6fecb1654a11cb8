/** The reply of a request that has only to say what it did. */

import { z } from "@hono/zod-openapi";

export const messageSchema = z.object({ message: z.string() }).openapi("Message");

/** With a `task_id`, the work is that task's, and may still be under way. */
export const doneOrSubmittedSchema = z.object({ message: z.string(), task_id: z.string().optional() });

export type Message = z.infer<typeof messageSchema>;
export type DoneOrSubmitted = z.infer<typeof doneOrSubmittedSchema>;
