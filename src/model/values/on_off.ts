/** The words that switch something on, in a request's flag or an environment variable. */

export function isTrue(text: string): boolean {
  return /^(y|yes|t|true|on|1)$/i.test(text);
}
