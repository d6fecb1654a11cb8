import assert from "node:assert/strict";
import { NOCLOUD_SERIAL, seedOf, withSeed } from "../../../src/model/cloud_init/domain.ts";
import { hostNameOf } from "../../../src/model/cloud_init/instance.ts";
import { parseSshKeys } from "../../../src/model/cloud_init/ssh_keys.ts";
import { isForCloudInit, readUserData } from "../../../src/model/cloud_init/user_data.ts";
import { readDomain } from "../../../src/model/domain/read.ts";
import { clonedXml } from "../../../src/model/domain/clone.ts";
import { twinConfig } from "../../twins/config.ts";
import { domainXml } from "../roles/api/api_rig.ts";
import { KEY } from "./image_rig.ts";

Deno.test("public keys are read as OpenSSH and PuTTY save them, and a broken one is refused by line", () => {
  const base64 = KEY.split(" ")[1]!;
  const putty = `---- BEGIN SSH2 PUBLIC KEY ----\r\nComment: "me@laptop"\r\n${base64.slice(0, 64)}\r\n` +
    `${base64.slice(64)}\r\n---- END SSH2 PUBLIC KEY ----\r\n`;
  assert.deepEqual(parseSshKeys(`# mine\n\n  ${KEY} \n${putty}no-pty ${KEY}`, "f"), [KEY, KEY, `no-pty ${KEY}`]);
  for (const broken of [KEY.slice(0, 60), `ssh-rsa ${base64}`, "hello", KEY.replace("BwcH", "Bw\ncH")]) {
    assert.throws(() => parseSshKeys(`${putty}${broken}`, "f"), /f, line 6: this is not a whole public SSH key/);
  }
  assert.throws(() => parseSshKeys("PuTTY-User-Key-File-3: ssh-ed25519", "f"), /private key/);
  assert.throws(() => parseSshKeys("\n", "f"), /holds no key/);
});

Deno.test("user data starts with its marker, and cloud-config must be YAML", () => {
  assert.equal(readUserData("\uFEFF\r\n #cloud-config\r\na: 1\r\na: 2\r\n"), "#cloud-config\na: 1\na: 2\n");
  assert.equal(readUserData("#!/bin/sh\n\t: [\n"), "#!/bin/sh\n\t: [\n");
  assert.throws(() => readUserData("#cloud-config\njust words\n"), /key: value/);
  assert.throws(() => readUserData(`#!${"x".repeat(65536)}`), /larger than 64 KiB/);
  assert.deepEqual(["", "## template: jinja", "users: []"].map(isForCloudInit), [true, true, false]);
});

Deno.test("any VM's name gives a valid host name", () => {
  const names = ["Web_1", "db.example.org", "Café (old)", "日本", "-a-..b", "x".repeat(99)];
  assert.deepEqual(names.map(hostNameOf), ["web-1", "db.example.org", "cafe-old", "vm", "a.b", "x".repeat(63)]);
});

Deno.test("a seed takes the place of the serial number that leads to the metadata service, and of no other", () => {
  const withSerial = (serial: string): string =>
    domainXml("a", {
      more: `<sysinfo type="smbios"><system><entry name="serial">${serial}</entry></system></sysinfo>`,
    });
  const seeded = (xml: string): string => withSeed(twinConfig(["hv1"], ["hv1"]), xml, "vms/a_seed", "disk");
  assert.doesNotMatch(seeded(withSerial(NOCLOUD_SERIAL)), /sysinfo/);
  assert.match(seeded(withSerial("LICENCE-1")), /LICENCE-1/);
  assert.deepEqual([domainXml("a"), seeded(domainXml("a"))].map(seedOf), [undefined, {
    volume: "vms/a_seed",
    medium: "disk",
  }]);
});

Deno.test("a clone shares nothing with its original that only one VM can have", () => {
  const uuid = "11111111-2222-4333-8444-555555555555";
  const withDevices = (devices: string): string =>
    domainXml("web", {
      more: `<uuid>${uuid}</uuid><genid>${uuid}</genid><!-- kept -->
        <sysinfo type="smbios"><system><entry name="uuid">${uuid}</entry></system></sysinfo>`,
    }).replace("</devices>", `${devices}$&`);
  const source = withDevices(`
    <disk type="network" device="cdrom"><source protocol="rbd" name="vms/installer"/></disk>
    <interface type="bridge"><mac address="52:54:00:00:00:01"/><target dev="tapweb"/></interface>
    <graphics type="vnc" port="5901" autoport="no"/>
    <channel type="unix"><source mode="bind" path="/run/agent.sock"/></channel>
    <console type="pty"><log file="/var/log/web.log"/></console>`);
  const copy = { name: "web2", uuid: "99999999-2222-4333-8444-555555555555" };
  const clone = clonedXml(source, copy, new Map([["vms/web_vda", "vms/web2_vda"]]));
  assert.doesNotMatch(clone, /1111|52:54|tapweb|5901|\/agent\.sock|web\.log/);
  assert.match(clone, /<!-- kept -->.*"\/run\/web2\.agent\.sock".*"\/var\/log\/web2\.log"/s);
  assert.deepEqual(readDomain(clone).disks.map((disk) => disk.source), ["vms/web2_vda", "vms/installer"]);
  const cloneWith = (device: string) => () => clonedXml(withDevices(device), copy, new Map());
  assert.throws(cloneWith(`<disk type="file"><source file="/srv/a.img"/></disk>`), /\/srv\/a\.img is not in Ceph/);
  assert.throws(cloneWith(`<hostdev type="pci"/>`), /a device of its host/);
});
