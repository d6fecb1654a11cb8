import assert from "node:assert/strict";
import { findVm } from "../../../src/cluster/vm/find.ts";
import { CLAIMS, REQUESTS, TASKS, VMS } from "../../../src/store/collections.ts";
import { putEarlierTask, type RightsRig, rightsTest, untilEnded, xmlWith } from "./rights_rig.ts";

const FOLDER = `<filesystem type="mount"><source dir="/etc"/><target dir="host"/></filesystem>`;
const QEMU = `xmlns:q="http://libvirt.org/schemas/domain/qemu/1.0"`;
const rbd = (inside: string, inSource = ""): string =>
  `<disk type="network"><source protocol="rbd" name="vms/iso">${inSource}</source><target dev="sdz"/><readonly/>${inside}</disk>`;

/** By what the refusal has to name. */
const DEVICES = {
  "/etc": FOLDER,
  "/etc/shadow": `<disk type="file" device="cdrom"><source file="/etc/shadow"/><target dev="sdb"/></disk>`,
  "/dev/sda": `<disk type="block"><source dev="/dev/sda"/><target dev="vdb"/><readonly/></disk>`,
  "/root/backing": rbd(`<backingStore type="file"><source file="/root/backing"/></backingStore>`),
  "/root/ceph.conf": rbd("", `<config file="/root/ceph.conf"/>`),
  "<disk": rbd(`<driver name="qemu" type="qcow2"/>`),
  "<hostdev": `<hostdev mode="subsystem" type="usb"><source><vendor id="0x1"/><product id="0x2"/></source></hostdev>`,
  "/dev/ttyS0": `<serial type="dev"><source path="/dev/ttyS0"/></serial>`,
  "/run/docker.sock": `<channel type="unix"><source mode="connect" path="/run/docker.sock"/></channel>`,
  "<serial": `<serial type="tcp"><source mode="connect" host="127.0.0.1" service="2181"/></serial>`,
  "/etc/cron.d/x": `<console type="pty"><log file="/etc/cron.d/x"/></console>`,
  "/tmp/qemu": "<emulator>/tmp/qemu</emulator>",
  "/tmp/up": `<interface type="bridge"><source bridge="vmbr100"/><script path="/tmp/up"/></interface>`,
  "/root/rom": `<interface type="bridge"><source bridge="vmbr100"/><rom file="/root/rom"/></interface>`,
  "eth0": `<interface type="direct"><source dev="eth0" mode="bridge"/></interface>`,
  "brcluster": `<interface type="bridge"><source bridge="brcluster"/></interface>`,
  "/dev/mem": `<rng model="virtio"><backend model="random">/dev/mem</backend></rng>`,
  "/dev/tpm0": `<tpm><backend type="passthrough"><device path="/dev/tpm0"/></backend></tpm>`,
  "/dev/input/event0": `<input type="evdev"><source dev="/dev/input/event0"/></input>`,
  "0.0.0.0": `<graphics type="vnc" listen="0.0.0.0" passwd="sesame"/>`,
  "<shmem": `<shmem name="other"/>`,
  "<invented": "<invented/>",
};
const SETTINGS = {
  "<q:commandline": `<q:commandline ${QEMU}><q:arg value="-S"/></q:commandline>`,
  "<seclabel": `<seclabel type="none"/>`,
  "/root/key": `<sysinfo type="fwcfg"><entry name="opt/a" file="/root/key"/></sysinfo>`,
  "/boot/k": "<os><kernel>/boot/k</kernel></os>",
  "/boot/i": "<os><initrd>/boot/i</initrd></os>",
  "/boot/l": "<os><loader>/boot/l</loader></os>",
  "/root/vars": "<os><nvram>/root/vars</nvram></os>",
};
const HARMLESS = `${rbd(`<driver name="qemu" type="raw"/><target dev="sdc"/>`, `<host name="hv1" port="6789"/>`)}
  <disk type="file" device="cdrom"><target dev="sdd"/></disk>
  <interface type="bridge"><source bridge="vmbr7"/><model type="e1000"/><link state="down"/></interface>
  <controller type="scsi" model="virtio-scsi"/><input type="tablet" bus="usb"/><video><model type="vga"/></video>
  <graphics type="vnc" listen="127.0.0.1"/><rng model="virtio"><backend model="random">/dev/urandom</backend></rng>
  <channel type="unix"><target type="virtio" name="org.qemu.guest_agent.0"/></channel>
  <console type="pty"><log file="/var/log/libvirt/web.log"/></console><watchdog model="i6300esb"/>`;

const ROLLBACK = "/vm/web/snapshot/rollback";
const xmlOfWeb = ({ rig }: RightsRig): string => findVm(rig.cluster.store, "web").xml;

/** Leaves the VM with the XML `now`, and a snapshot with the XML `then`. */
async function snapshotOf({ rig, admin }: RightsRig, snapshot_name: string, then: string, now = xmlWith("web")) {
  await rig.ok("PUT", "/vm/web", { xml: then });
  await admin.does("POST", "/vm/web/snapshot", { snapshot_name });
  await rig.ok("PUT", "/vm/web", { xml: now });
  return { snapshot_name };
}

rightsTest("an operator's rollback brings back nothing of the host, and an admin's does", async (rights) => {
  await rights.addVm("web");
  const cases = [
    ...Object.entries(DEVICES).map(([named, device]) => [named, xmlWith("web", device)] as const),
    ...Object.entries(SETTINGS).map(([named, setting]) => [named, xmlWith("web", "", setting)] as const),
  ];
  for (const [index, [named, xml]] of cases.entries()) {
    const message = await rights.operator.mayNot("POST", ROLLBACK, await snapshotOf(rights, `s${index}`, xml));
    assert.ok(message.includes(named) && !message.includes("sesame"), `${named}: ${message}`);
  }
  await rights.admin.does("POST", ROLLBACK, { snapshot_name: "s0" });
  assert.match(xmlOfWeb(rights), /<filesystem/);
});

rightsTest(
  "an operator's rollback may change the rest, and keep or drop what the VM has of the host",
  async (rights) => {
    const { operator } = rights;
    await rights.addVm("web");
    const more =
      `<description>/etc</description><metadata><a:b xmlns:a="a" file="/c"/></metadata><cpu mode="host-model"/>`;
    const then = xmlWith("web", HARMLESS + FOLDER, more).replace(">512<", ">256<");
    const respelled = `<filesystem type='mount'>\n<source dir='/etc'/><!-- a --><target dir='host'/><alias name='ua-a'/>
    </filesystem>`;
    const now = xmlWith("web", DEVICES["/dev/sda"] + respelled);
    await operator.does("POST", ROLLBACK, await snapshotOf(rights, "same", then, now));
    assert.equal(findVm(rights.rig.cluster.store, "web").footprint.memoryMiB, 256);
    const readOnly = xmlWith("web", FOLDER.replace("<target", "<readonly/><target"));
    await operator.mayNot("POST", ROLLBACK, await snapshotOf(rights, "writable", then, readOnly));
  },
);

rightsTest("a rollback is judged by the XML that the VM has when the task's turn comes", async (rights) => {
  const { rig, rig: { cluster: { store } }, operator, admin } = rights;
  await rights.addVm("web");
  const snapshot = await snapshotOf(rights, "one", xmlWith("web", FOLDER), xmlWith("web", FOLDER));
  const vm = findVm(store, "web");
  await store.allocate((transaction) => {
    transaction.put(TASKS, "t", { ...store.list(TASKS)[0]!, id: "t", state: "running", byRequest: true, worker: null });
    transaction.put(REQUESTS, "t", {});
    transaction.put(CLAIMS, "t", { task: "t", claims: [{ type: "vm", id: vm.uuid, mode: "exclusive" }] });
  });
  const { body: { task_id } } = await operator.call("POST", ROLLBACK, snapshot);
  await admin.does("DELETE", "/tokens/operator");
  await store.allocate((transaction) => {
    transaction.put(VMS, vm.uuid, { ...vm, xml: vm.xml.replace(/<filesystem.*<\/filesystem>/, "") });
    for (const collection of [TASKS, REQUESTS, CLAIMS]) transaction.delete(collection, "t");
  });
  assert.equal((await untilEnded(rig, task_id)).refusal?.code, "forbidden");
  assert.doesNotMatch(xmlOfWeb(rights), /<filesystem/);
  assert.equal(findVm(store, "web").unfinished, null);
});

rightsTest("a rollback that release 1.1 recorded has the role of its token", async (rights) => {
  const { rig } = rights;
  await rights.addVm("web");
  const params = { domain: "web", ...await snapshotOf(rights, "one", xmlWith("web", FOLDER)) };
  const outcomes = [];
  for (const requestedBy of ["operator", "tests"]) {
    const task = await untilEnded(
      rig,
      await putEarlierTask(rig, { name: "vm.rollback_snapshot", params, requestedBy }),
    );
    outcomes.push([task.state, xmlOfWeb(rights).includes("<filesystem")]);
  }
  assert.deepEqual(outcomes, [["failed", false], ["succeeded", true]]);
});

rightsTest("an operator's clone has nothing of the host but what it boots and connects by", async (rights) => {
  const { rig, operator, admin } = rights;
  const shared = ["/etc/shadow", "/tmp/qemu", "brcluster", "0.0.0.0"].map((named) => DEVICES[named]).join("");
  await rights.addVm("web", HARMLESS + shared, SETTINGS["/boot/k"] + SETTINGS["/boot/l"]);
  await operator.does("POST", "/vm/web/clone", { new_name: "plain" });
  for (const named of ["/dev/sda", "/dev/ttyS0", "/run/docker.sock", "/etc/cron.d/x", "/tmp/up", "eth0", "/etc"]) {
    await rig.ok("PUT", "/vm/web", { xml: xmlWith("web", DEVICES[named]) });
    await operator.mayNot("POST", "/vm/web/clone", { new_name: "copy" });
  }
  const params = { domain: "web", new_name: "copy", start: false, force: false };
  const waiting = await putEarlierTask(rig, { name: "vm.clone", params, requestedBy: "operator" });
  assert.equal((await untilEnded(rig, waiting)).refusal?.code, "forbidden");
  await admin.does("POST", "/vm/web/clone", { new_name: "copy" });
});
