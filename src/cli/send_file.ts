/** Uploads a file, and shows its progress. */

import type { Params } from "../model/api_params.ts";
import { formatSize } from "../model/values/size.ts";
import type { Cli } from "./cli.ts";
import type { Message } from "./client/api_client.ts";
import type { Content } from "./client/upload.ts";
import { Progress } from "./output/progress.ts";

export async function sendFile(cli: Cli, path: string, params: Params, content: Content): Promise<Message> {
  using progress = new Progress(cli);
  const sending = content.totalBytes === undefined ? "Sending it" : `Sending ${formatSize(content.totalBytes)}`;
  return await cli.api.upload(
    path,
    params,
    content,
    (sent, total) => progress.update(sent, total, sent < total ? sending : "Putting it in place"),
  );
}
