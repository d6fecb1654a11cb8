/** Reads this host's `pvc.conf`, or the older files that stand in its place. */

import { type Config, configSchema } from "../model/config/config.ts";
import { olderKindOf, parseOlderConfig } from "../model/config/older/translate.ts";
import { messageOf, Refusal } from "../model/refusal.ts";
import { decodeText } from "../model/text/decode.ts";
import { checkYaml, readYaml, type YamlFile } from "../model/text/yaml_file.ts";
import { configPath, findBeside, OLDER_NAMES } from "./config_path.ts";
import { stderrLog } from "./log.ts";

async function readConfigFile(path: string): Promise<YamlFile> {
  const bytes = await Deno.readFile(path).catch((error) => {
    throw new Refusal("invalid", `Cannot read ${path}: ${messageOf(error)}. PVC_CONFIG_FILE names another file.`);
  });
  return readYaml(decodeText(bytes, path), path);
}

/** An older file is read together with its fellows in the same directory. */
export async function loadConfig(
  path: string = configPath(Deno.env.get("PVC_CONFIG_FILE")),
  warn: (warning: string) => void = stderrLog({ debug: false }).warn,
): Promise<Config> {
  const file = await readConfigFile(path);
  const kind = olderKindOf(file);
  if (!kind) return checkYaml(file, configSchema, warn);
  const read = async (wanted: keyof typeof OLDER_NAMES): Promise<YamlFile | undefined> => {
    if (wanted === kind) return file;
    const fellow = findBeside(path, OLDER_NAMES[wanted]);
    return fellow ? await readConfigFile(fellow) : undefined;
  };
  const files = { node: await read("node"), api: await read("api"), autobackup: await read("autobackup") };
  return parseOlderConfig(files, warn);
}
