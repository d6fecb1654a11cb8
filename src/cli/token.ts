/** `pvc token`. */

import { Option } from "@commander-js/extra-typings";
import { localTime } from "../model/values/local_time.ts";
import { ROLES } from "../model/values/role.ts";
import type { TokenReply } from "../protocol/replies/access.ts";
import type { Cli } from "./cli.ts";
import { command, type Group, yesOption } from "./command.ts";
import { formatOption, LIST_FORMATS, PLAIN_FORMATS, show, showList } from "./output/format.ts";
import type { Cell } from "./output/style.ts";
import { fields } from "./output/table.ts";

function expiry({ expires_at }: Pick<TokenReply, "expires_at">): Cell {
  if (expires_at === null) return "never";
  const time = localTime(expires_at);
  return Date.parse(expires_at) > Date.now() ? time : { text: `${time} (expired)`, tone: "bad" };
}

export function addCommands(token: Group, cli: Cli): void {
  command(token, "create", "Make a token, and print it once", "pvc token create deploys --role operator --expires 90d")
    .argument("<name>", "who or what will use it; the audit trail shows this")
    .addOption(new Option("-r, --role <role>", "what it may do").choices(ROLES).default("viewer"))
    .option("-e, --expires <time>", "how long it lasts, such as 12h or 90d", "never")
    .option("-d, --description <text>", "a note for the list")
    .addOption(formatOption(PLAIN_FORMATS))
    .action(async (name, { role, expires, description, format }) => {
      const made = await cli.api.call("token.create", { name, role, expires, description });
      show(cli, format, made, { pretty: () => made.token });
      cli.note(`${made.message} Keep it now: it cannot be shown again.`);
    });

  command(token, "list", "List the tokens' names and roles", "pvc token list").addOption(formatOption(LIST_FORMATS))
    .action(async ({ format }) =>
      showList(cli, format, await cli.api.call("token.list"), {
        columns: {
          Name: (one) => one.name,
          Role: (one) => one.role,
          Expires: expiry,
          Made: (one) => one.created_at ? `${localTime(one.created_at)} by ${one.created_by}` : "in the config",
          Description: (one) => one.description,
        },
        raw: (one) => one.name,
        empty: `There are no tokens. "pvc token create" makes one.`,
      })
    );

  command(token, "revoke", "Revoke a token, and end its logins and streams", "pvc token revoke deploys")
    .argument("<token>", "the token's name")
    .addOption(yesOption())
    .action(async (name, { yes }) => {
      await cli.confirm(`Revoke the token "${name}"? Whatever uses it stops working.`, yes);
      cli.report(await cli.api.call("token.revoke", { name }));
    });

  command(token, "whoami", "Show the name and role of the token in use", "pvc token whoami")
    .addOption(formatOption(PLAIN_FORMATS))
    .action(async ({ format }) => {
      const who = await cli.api.call("login.whoami");
      show(cli, format, who, {
        pretty: () =>
          fields(cli.layout, { Name: who.name, Role: who.role, Expires: expiry(who), Cluster: who.cluster }),
      });
    });
}
