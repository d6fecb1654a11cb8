/** Uploads a file, and shows its progress. */

import { formatSize } from "../model/values/size.ts";
import type { Message } from "../protocol/replies/message.ts";
import type { Cli } from "./cli.ts";
import type { CallOptions } from "./client/api_client.ts";
import { type Content, multipartBody } from "./client/upload.ts";
import { Progress } from "./output/progress.ts";

/** `send` makes the call, with the options that it is given. */
export async function sendFile(
  cli: Cli,
  content: Content,
  send: (options: CallOptions) => Promise<Message>,
): Promise<Message> {
  using progress = new Progress(cli);
  const sending = content.totalBytes === undefined ? "Sending it" : `Sending ${formatSize(content.totalBytes)}`;
  const upload = multipartBody(
    content,
    (sent, total) => progress.update(sent, total, sent < total ? sending : "Putting it in place"),
  );
  return await send({ upload });
}
