/** A request's parameters, as the CLI and the web UI send them. */

/** An undefined value is left out, and a list repeats its key. */
export type Params = Record<string, string | number | boolean | readonly string[] | undefined>;

/** The routes that destroy data want this among their parameters. */
export const CONFIRMED = { "yes-i-really-mean-it": "yes" };

export function encodeParams(params: Params): URLSearchParams {
  return new URLSearchParams(
    Object.entries(params).flatMap(([key, value]) => [value ?? []].flat().map((one) => [key, String(one)])),
  );
}
