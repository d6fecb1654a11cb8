/** Ceph's calls return a negative errno, and a monitor adds a sentence of its own. */

import { errnoText } from "../libc.ts";

export const ERRNO = {
  missing: 2,
  busy: 16,
  exists: 17,
  invalid: 22,
  noSpace: 28,
  bufferTooSmall: 34,
  notEmpty: 39,
  blocklisted: 108,
  timedOut: 110,
  damaged: 117,
  overQuota: 122,
} as const;

export class CephError extends Error {
  override readonly name = "CephError";

  constructor(readonly errno: number, message = "") {
    super(message || errnoText(errno));
  }
}

export function isErrno(error: unknown, ...errnos: number[]): error is CephError {
  return error instanceof CephError && errnos.includes(error.errno);
}

/** For `catch`: passes over these errors of Ceph, and throws any other. */
export function ignoring(...errnos: number[]): (error: unknown) => void {
  return (error) => {
    if (!isErrno(error, ...errnos)) throw error;
  };
}

export function check(result: number | bigint, message?: string): number {
  if (result < 0) throw new CephError(-Number(result), message);
  return Number(result);
}
