/** The CLI's door to its user: the standard streams and the environment. */

export interface Terminal {
  env(name: string): string | undefined;
  writeOut(text: string): void;
  writeError(text: string): void;
  writeBytes(bytes: Uint8Array): void;
  /** The width of the terminal that a stream goes to. Undefined for a file or a pipe. */
  outColumns: number | undefined;
  errorColumns: number | undefined;
  /** Somebody is there to answer a question. */
  isInteractive: boolean;
  readLine(): Promise<string>;
  readInput(): Promise<Uint8Array>;
  /** Input as it is typed. Until this is disposed of, the terminal neither echoes nor acts on any key. */
  readKeys(): AsyncIterable<Uint8Array> & Disposable;
}

type Stream = typeof Deno.stdout;

/** `onClosed` runs when the reader has gone, as `head` does. */
function writerTo(stream: Stream, onClosed: () => void): (data: string | Uint8Array) => void {
  return (data) => {
    for (let rest = typeof data === "string" ? new TextEncoder().encode(data) : data; rest.length > 0;) {
      try {
        rest = rest.subarray(stream.writeSync(rest));
      } catch (error) {
        if (error instanceof Deno.errors.BrokenPipe) return onClosed();
        if (!(error instanceof Deno.errors.WouldBlock)) throw error;
        // Another program has left the pipe non-blocking.
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
      }
    }
  };
}

function columnsOf(stream: Stream): number | undefined {
  if (!stream.isTerminal()) return undefined;
  try {
    return Deno.consoleSize().columns || 80;
  } catch {
    return 80;
  }
}

export function systemTerminal(): Terminal {
  return {
    env: (name) => Deno.env.get(name) || undefined,
    writeOut: writerTo(Deno.stdout, () => Deno.exit(0)),
    writeError: writerTo(Deno.stderr, () => {}),
    writeBytes: writerTo(Deno.stdout, () => Deno.exit(0)),
    outColumns: columnsOf(Deno.stdout),
    errorColumns: columnsOf(Deno.stderr),
    isInteractive: Deno.stdin.isTerminal(),
    async readLine() {
      const buffer = new Uint8Array(1024);
      return new TextDecoder().decode(buffer.subarray(0, await Deno.stdin.read(buffer) ?? 0));
    },
    readInput: () => new Response(Deno.stdin.readable).bytes(),
    readKeys() {
      const setRaw = (isRaw: boolean): void => void (Deno.stdin.isTerminal() && Deno.stdin.setRaw(isRaw));
      setRaw(true);
      return {
        [Symbol.asyncIterator]: () => Deno.stdin.readable.values({ preventCancel: true }),
        [Symbol.dispose]: () => setRaw(false),
      };
    },
  };
}
