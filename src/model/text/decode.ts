/** Turns a file's bytes into text, whatever editor saved it. */

import { Refusal } from "../refusal.ts";

/** What a file marks: by a byte-order mark, UTF-16's zero bytes, an XML declaration or Python's `coding:` comment. */
function markedEncoding(bytes: Uint8Array): string {
  const [first, second] = bytes;
  if (first === 0xef && second === 0xbb) return "utf-8";
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return "utf-16be";
  const head = new TextDecoder("latin1").decode(bytes.subarray(0, 200));
  const declared = /^\s*<\?xml[^>]*\sencoding\s*=\s*["']([\w.:-]+)["']/.exec(head)?.[1];
  // A declaration that can be read byte by byte is not in UTF-16, whatever it says.
  if (declared !== undefined) return /^utf-?16/i.test(declared) ? "utf-8" : declared;
  const coding = /^(?:[ \t]*(?:#.*)?\r?\n)?[ \t]*#.*?coding[:=][ \t]*([-\w.]+)/.exec(head)?.[1]?.toLowerCase();
  // The comment outlives a change of encoding, and a legacy one is hardly ever valid UTF-8 by chance.
  return coding === undefined || isUtf8(bytes) ? "utf-8" : pythonCodec(coding);
}

function isUtf8(bytes: Uint8Array): boolean {
  try {
    new TextDecoder("utf-8", { fatal: true }).decode(bytes);
    return true;
  } catch {
    return false;
  }
}

/** From Python's name for an encoding to the web's. */
function pythonCodec(name: string): string {
  const code = name.replaceAll("_", "-").replace(/^latin-/, "latin").replace(/^iso-?8859-?/, "iso-8859-");
  return new Map([["cp932", "shift_jis"], ["cp936", "gbk"], ["cp949", "euc-kr"], ["cp950", "big5"]]).get(code) ?? code;
}

/** Text with no byte-order mark, and with line feeds alone. */
export function cleanText(text: string): string {
  return text.replace(/^\uFEFF+/, "").replaceAll(/\r\n?/g, "\n");
}

/** `source` names the file in errors. An encoding that the file does not mark is refused, not guessed. */
export function decodeText(bytes: Uint8Array, source: string): string {
  const encoding = markedEncoding(bytes);
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch (error) {
    if (error instanceof RangeError) {
      throw new Refusal("invalid", `${source} declares the unknown encoding "${encoding}". Save it as UTF-8.`);
    }
    const line = new TextDecoder(encoding).decode(bytes).split("\uFFFD")[0]?.split("\n").length;
    throw new Refusal(
      "invalid",
      `${source}, line ${line}: this is not valid ${encoding.toUpperCase()}. Save the file as UTF-8.`,
    );
  }
  if (text.includes("\0")) throw new Refusal("invalid", `${source} is not text in UTF-8 or UTF-16. Save it as UTF-8.`);
  return cleanText(text);
}

export function lastLines(text: string, count: number): string {
  return count > 0 ? text.split("\n").slice(-count).join("\n") : "";
}
