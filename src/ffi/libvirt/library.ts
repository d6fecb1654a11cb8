/** libvirt's client library. Its last error is thread-local, so every call is made synchronously inside a Worker. */

import { libc } from "../libc.ts";
import { lazyLibrary, readCString } from "../library.ts";
import { NativeError } from "../native_error.ts";

const ON_OBJECT = { parameters: ["pointer"], result: "i32" } as const;
const WITH_FLAGS = { parameters: ["pointer", "u32"], result: "i32" } as const;
const INTO_BUFFER = { parameters: ["pointer", "buffer"], result: "i32" } as const;
const INTO_BUFFER_WITH_FLAGS = { parameters: ["pointer", "buffer", "u32"], result: "i32" } as const;

export const libvirt = lazyLibrary("libvirt.so.0", "libvirt0", {
  virGetLastErrorCode: { parameters: [], result: "i32" },
  virGetLastErrorMessage: { parameters: [], result: "pointer" },
  virSetErrorFunc: { parameters: ["pointer", "pointer"], result: "void" },
  /** Takes nothing and does nothing of note, so it can stand in as a callback on any thread. */
  doNothing: { name: "virGetLastErrorDomain", type: "pointer" },
  virEventRegisterDefaultImpl: { parameters: [], result: "i32" },
  virEventRunDefaultImpl: { parameters: [], result: "i32" },
  virEventAddTimeout: { parameters: ["i32", "pointer", "pointer", "pointer"], result: "i32" },
  virEventRemoveTimeout: { parameters: ["i32"], result: "i32" },
  virConnectOpen: { parameters: ["buffer"], result: "pointer" },
  virConnectClose: ON_OBJECT,
  virConnectIsAlive: ON_OBJECT,
  virConnectGetLibVersion: INTO_BUFFER,
  virConnectSetKeepAlive: { parameters: ["pointer", "i32", "u32"], result: "i32" },
  virConnectGetCapabilities: { parameters: ["pointer"], result: "pointer" },
  virConnectGetDomainCapabilities: {
    parameters: ["pointer", "buffer", "buffer", "buffer", "buffer", "u32"],
    result: "pointer",
  },
  virConnectBaselineHypervisorCPU: {
    parameters: ["pointer", "buffer", "buffer", "buffer", "buffer", "buffer", "u32", "u32"],
    result: "pointer",
  },
  virConnectListAllDomains: INTO_BUFFER_WITH_FLAGS,
  virConnectGetAllDomainStats: { parameters: ["pointer", "u32", "buffer", "u32"], result: "i32" },
  virConnectDomainEventRegisterAny: {
    parameters: ["pointer", "pointer", "i32", "pointer", "pointer", "pointer"],
    result: "i32",
  },
  virConnectDomainEventDeregisterAny: { parameters: ["pointer", "i32"], result: "i32" },
  virDomainStatsRecordListFree: { parameters: ["pointer"], result: "void" },
  virDomainLookupByUUIDString: { parameters: ["pointer", "buffer"], result: "pointer" },
  virDomainCreateXML: { parameters: ["pointer", "buffer", "u32"], result: "pointer" },
  virDomainFree: ON_OBJECT,
  virDomainGetName: { parameters: ["pointer"], result: "pointer" },
  virDomainGetUUIDString: INTO_BUFFER,
  virDomainGetState: { parameters: ["pointer", "buffer", "buffer", "u32"], result: "i32" },
  virDomainGetControlInfo: INTO_BUFFER_WITH_FLAGS,
  virDomainGetInfo: INTO_BUFFER,
  virDomainGetJobInfo: INTO_BUFFER,
  virDomainGetXMLDesc: { parameters: ["pointer", "u32"], result: "pointer" },
  virDomainIsActive: ON_OBJECT,
  virDomainIsPersistent: ON_OBJECT,
  virDomainDestroy: ON_OBJECT,
  virDomainSuspend: ON_OBJECT,
  virDomainResume: ON_OBJECT,
  virDomainFSFreeze: { parameters: ["pointer", "pointer", "u32", "u32"], result: "i32" },
  virDomainFSThaw: { parameters: ["pointer", "pointer", "u32", "u32"], result: "i32" },
  virDomainAttachDevice: INTO_BUFFER,
  virDomainDetachDevice: INTO_BUFFER,
  virDomainUpdateDeviceFlags: INTO_BUFFER_WITH_FLAGS,
  virDomainShutdownFlags: WITH_FLAGS,
  virDomainBlockResize: { parameters: ["pointer", "buffer", "u64", "u32"], result: "i32" },
  virDomainOpenGraphicsFD: { parameters: ["pointer", "u32", "u32"], result: "i32" },
  virDomainAbortJob: ON_OBJECT,
  virDomainMigrateSetMaxDowntime: { parameters: ["pointer", "u64", "u32"], result: "i32" },
  virDomainMigrateToURI2: {
    parameters: ["pointer", "buffer", "buffer", "pointer", "u64", "pointer", "u64"],
    result: "i32",
  },
});

export const VIR_ERROR = {
  /** We also give this code to any error after which the connection is dead. */
  noConnect: 5,
  noDomain: 42,
  operationInvalid: 55,
  migrateUnsafe: 81,
  operationUnsupported: 84,
  cpuIncompatible: 91,
} as const;

export function lastError(): NativeError {
  return new NativeError(readCString(libvirt().virGetLastErrorMessage()), libvirt().virGetLastErrorCode());
}

export function hasCode(error: unknown, code: number): boolean {
  return error instanceof NativeError && error.code === code;
}

export function checked(status: number): number {
  if (status < 0) throw lastError();
  return status;
}

export function checkedPointer(pointer: Deno.PointerValue): Deno.PointerObject {
  if (!pointer) throw lastError();
  return pointer;
}

/** For a string that libvirt leaves to its caller to free. */
export function takeString(pointer: Deno.PointerValue): string {
  try {
    return readCString(checkedPointer(pointer));
  } finally {
    libc().free(pointer);
  }
}

export function uuidOf(domain: Deno.PointerValue): string {
  const text = new Uint8Array(37);
  checked(libvirt().virDomainGetUUIDString(domain, text));
  return new TextDecoder().decode(text.subarray(0, 36));
}

/** For a call that returns an array through an argument. The caller frees `array`. */
export function receiveArray(
  call: (out: BigUint64Array<ArrayBuffer>) => number,
): { array: Deno.PointerValue; items: Deno.PointerObject[] } {
  const out = new BigUint64Array(1);
  const length = checked(call(out));
  const array = Deno.UnsafePointer.create(out[0] ?? 0n);
  const view = array && new Deno.UnsafePointerView(array);
  return { array, items: Array.from({ length }, (_, index) => view?.getPointer(index * 8) ?? []).flat() };
}
