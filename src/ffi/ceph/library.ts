/** librados and librbd, loaded on first use. Only calls that Ceph 16 and later releases all have are listed. */

import { lazyLibrary } from "../library.ts";

/** Returns at once. */
const quick = <const P extends Deno.NativeType[], const R extends Deno.NativeResultType>(parameters: P, result: R) => (
  { parameters, result }
);
/** May wait for the network, so it runs on another thread. Call it through a Lane. */
const slow = <const P extends Deno.NativeType[]>(...parameters: P) => (
  { parameters, result: "i32", nonblocking: true } as const
);

const [HANDLE, BYTES] = ["pointer", "buffer"] as const;

const RADOS = {
  rados_create2: slow(BYTES, BYTES, BYTES, "u64"),
  rados_conf_read_file: slow(HANDLE, BYTES),
  rados_conf_set: quick([HANDLE, BYTES, BYTES], "i32"),
  rados_connect: slow(HANDLE),
  rados_getaddrs: quick([HANDLE, BYTES], "i32"),
  rados_shutdown: { ...slow(HANDLE), result: "void" },
  rados_mon_command: slow(HANDLE, BYTES, "usize", BYTES, "usize", BYTES, BYTES, BYTES, BYTES),
  rados_buffer_free: quick([HANDLE], "void"),
  rados_wait_for_latest_osdmap: slow(HANDLE),
  rados_pool_lookup: { ...slow(HANDLE, BYTES), result: "i64" },
  rados_ioctx_create: slow(HANDLE, BYTES, BYTES),
  rados_ioctx_get_id: quick([HANDLE], "i64"),
  rados_ioctx_destroy: quick([HANDLE], "void"),
  rados_set_pool_full_try: quick([HANDLE], "void"),
  rados_create_write_op: quick([], HANDLE),
  rados_write_op_create: quick([HANDLE, "i32", BYTES], "void"),
  rados_write_op_operate: slow(HANDLE, HANDLE, BYTES, BYTES, "i32"),
  rados_release_write_op: quick([HANDLE], "void"),
  rados_break_lock: slow(HANDLE, BYTES, BYTES, BYTES, BYTES),
} as const;

const RBD = {
  rbd_list2: slow(HANDLE, BYTES, BYTES),
  rbd_image_spec_list_cleanup: quick([BYTES, "usize"], "void"),
  rbd_image_options_create: quick([BYTES], "void"),
  rbd_image_options_set_uint64: quick([HANDLE, "i32", "u64"], "i32"),
  rbd_image_options_destroy: quick([HANDLE], "void"),
  rbd_create4: slow(HANDLE, BYTES, "u64", HANDLE),
  rbd_clone3: slow(HANDLE, BYTES, BYTES, HANDLE, BYTES, HANDLE),
  rbd_flatten: slow(HANDLE),
  rbd_list_children3: slow(HANDLE, BYTES, BYTES),
  rbd_linked_image_spec_list_cleanup: quick([BYTES, "usize"], "void"),
  rbd_remove: slow(HANDLE, BYTES),
  rbd_rename: slow(HANDLE, BYTES, BYTES),
  rbd_open: slow(HANDLE, BYTES, BYTES, BYTES),
  rbd_open_read_only: slow(HANDLE, BYTES, BYTES, BYTES),
  rbd_close: slow(HANDLE),
  rbd_resize: slow(HANDLE, "u64"),
  rbd_stat: slow(HANDLE, BYTES, "usize"),
  rbd_get_size: slow(HANDLE, BYTES),
  rbd_get_id: slow(HANDLE, BYTES, "usize"),
  rbd_get_block_name_prefix: slow(HANDLE, BYTES, "usize"),
  rbd_get_features: slow(HANDLE, BYTES),
  rbd_get_op_features: slow(HANDLE, BYTES),
  rbd_get_flags: slow(HANDLE, BYTES),
  rbd_get_stripe_unit: slow(HANDLE, BYTES),
  rbd_get_stripe_count: slow(HANDLE, BYTES),
  rbd_get_create_timestamp: slow(HANDLE, BYTES),
  rbd_get_access_timestamp: slow(HANDLE, BYTES),
  rbd_get_modify_timestamp: slow(HANDLE, BYTES),
  rbd_watchers_list: slow(HANDLE, BYTES, BYTES),
  rbd_watchers_list_cleanup: quick([BYTES, "usize"], "void"),
  rbd_list_lockers: { ...slow(HANDLE, BYTES, BYTES, BYTES, BYTES, BYTES, BYTES, BYTES, BYTES, BYTES), result: "isize" },
  rbd_metadata_list: slow(HANDLE, BYTES, "u64", BYTES, BYTES, BYTES, BYTES),
  rbd_metadata_set: slow(HANDLE, BYTES, BYTES),
  rbd_metadata_remove: slow(HANDLE, BYTES),
  rbd_snap_list: slow(HANDLE, BYTES, BYTES),
  rbd_snap_list_end: quick([BYTES], "void"),
  rbd_snap_get_timestamp: slow(HANDLE, "u64", BYTES),
  rbd_snap_get_namespace_type: slow(HANDLE, "u64", BYTES),
  rbd_snap_is_protected: slow(HANDLE, BYTES, BYTES),
  rbd_snap_protect: slow(HANDLE, BYTES),
  rbd_snap_unprotect: slow(HANDLE, BYTES),
  rbd_snap_create: slow(HANDLE, BYTES),
  rbd_snap_remove: slow(HANDLE, BYTES),
  rbd_snap_remove_by_id: slow(HANDLE, "u64"),
  rbd_snap_rename: slow(HANDLE, BYTES, BYTES),
  rbd_snap_rollback: slow(HANDLE, BYTES),
  rbd_diff_iterate2: slow(HANDLE, BYTES, "u64", "u64", "u8", "u8", "function", HANDLE),
  rbd_aio_create_completion: quick([HANDLE, "function", BYTES], "i32"),
  rbd_aio_read: quick([HANDLE, "u64", "usize", BYTES, HANDLE], "i32"),
  rbd_aio_write: quick([HANDLE, "u64", "usize", BYTES, HANDLE], "i32"),
  rbd_aio_write_zeroes: quick([HANDLE, "u64", "usize", HANDLE, "i32", "i32"], "i32"),
  rbd_aio_flush: quick([HANDLE, HANDLE], "i32"),
  rbd_aio_get_return_value: quick([HANDLE], "isize"),
  rbd_aio_release: quick([HANDLE], "void"),
} as const;

export const rados = lazyLibrary("librados.so.2", "librados2", RADOS);
export const rbd = lazyLibrary("librbd.so.1", "librbd1", RBD);
