import assert from "node:assert/strict";
import { inPresentForm } from "../../../../src/roles/api/aliases/rewrite.ts";
import { ALIASES } from "../../../../src/roles/api/aliases/table.ts";
import { ROUTES } from "../../../../src/roles/api/routes/all.ts";
import { bodyPairs } from "../../../../src/roles/api/request/wire_params.ts";
import { twinConfig } from "../../../twins/config.ts";
import { apiTest, domainXml, TOKEN } from "./api_rig.ts";

const FORM_TYPE = { "Content-Type": "application/x-www-form-urlencoded" };
const NO_KEY = { "X-Api-Key": "" };

/** From a request of the earlier manuals to today's. `~` is /storage/ceph, and `^` is /provisioner. */
const MEANINGS = {
  "POST /node/hv1/coordinator-state?coordinator-state=primary": "POST /node/hv1/coordinator-state?state=primary",
  "POST /node/hv1/domain-state?domain-state=flush": "POST /node/hv1/domain-state?state=flush",
  "POST /vm/a?no-autostart": "POST /vm/a/meta?autostart=false",
  "POST /vm/a?xml=x&limit=hv1": "POST /vm/a?xml=x&limit=hv1",
  "POST /vm/a/node?action=migrate&permanent&selector=vms": "POST /vm/a/node?selector=vms&action=move",
  "POST /vm/a/node?action=migrate&permanent=false": "POST /vm/a/node?action=migrate",
  "GET /network/9/dhcp?limit=52": "GET /network/9/lease?limit=52",
  "GET /network/9/dhcp/52:54": "GET /network/9/lease/52:54?",
  "DELETE /network/9/dhcp/52:54": "DELETE /network/9/lease/52:54?",
  "GET ~": "GET ~/status?",
  "GET ~/df": "GET ~/utilization?",
  "POST ~/cluster-option?action=set&option=noout": "POST ~/option?action=set&option=noout",
  "DELETE ~/osd/1?yes_i_really_mean_it": "DELETE ~/osd/1?yes-i-really-mean-it=",
  "DELETE ~/pool/p?yes_i_really_mean_it=1": "DELETE ~/pool/p?yes-i-really-mean-it=1",
  "POST ~/pool?pool=p&pgs=8": "POST ~/pool?pool=p&pgs=8&replcfg=copies=3,mincopies=2",
  "POST ~/volume?pool=p&volume=new&source_volume=a%2Bb": "POST ~/volume/p/a%2Bb/clone?new_volume=new",
  "PUT ~/volume/p/v?name=w": "PUT ~/volume/p/v?new_name=w",
  "PUT ~/volume/p/v?size=1G&new_size=2G": "PUT ~/volume/p/v?new_size=2G",
  "GET ~/volume/snapshot?pool=p": "GET ~/snapshot?pool=p",
  "POST ~/volume/snapshot?pool=p&volume=v&snapshot=s": "POST ~/snapshot?pool=p&volume=v&snapshot=s",
  "GET ~/volume/snapshot/p/v/s": "GET ~/snapshot/p/v/s?",
  "DELETE ~/volume/snapshot/p/v/s": "DELETE ~/snapshot/p/v/s?",
  "POST ^/template/system?start_with_node=true": "POST ^/template/system?node_autostart=true",
  "GET ^/template/userdata?name=u": "GET ^/userdata?limit=u",
  "POST ^/template/userdata?name=u&data=d": "POST ^/userdata?name=u&data=d",
  "DELETE ^/template/userdata/net200+net300": "DELETE ^/userdata/net200+net300?",
  "POST ^/profile/p?disk_template=d&userdata_template=u":
    "POST ^/profile/p?storage_template=d&userdata=u&profile_type=provisioner",
  "GET ^/status": "GET /tasks?",
  "GET ^/status/81a5ba08": "GET /tasks/81a5ba08?",
};

function routeOf(method: string, path: string) {
  return ROUTES.find((route) =>
    route.method.toUpperCase() === method && new RegExp(`^${route.path.replaceAll(/\{\w+\}/g, "[^/]+")}$`).test(path)
  );
}

Deno.test("each older request becomes one that a route takes, with parameters that the route knows", async () => {
  const expanded = (text: string): string => text.replace("~", "/storage/ceph").replace("^", "/provisioner");
  for (const [old, present] of Object.entries(MEANINGS)) {
    const [method, target] = expanded(old).split(" ");
    const request = await inPresentForm(
      twinConfig(["hv1"], ["hv1"]),
      new Request(`http://a/api/v1${target}`, { method }),
    );
    const path = new URL(request.url).pathname.replace("/api/v1", "");
    const known = (await bodyPairs(request)).filter(([name]) => name in (routeOf(method, path)?.params ?? {}));
    assert.ok(routeOf(method, path), old);
    assert.equal(`${method} ${path}?${known.map(([name, value]) => `${name}=${value}`).join("&")}`, expanded(present));
  }
  for (const { methods, path, movedTo = path } of ALIASES.filter(({ path }) => path !== "/auth/logout")) {
    for (const method of methods.split(" ")) assert.ok(routeOf(method, movedTo), `${method} ${path}`);
  }
});

apiTest(
  "an older client's token counts in its header, the query or a form, and a wrong one never does",
  async (rig) => {
    await rig.ok("POST", "/vm", { xml: domainXml("a") });
    for (const [token, expected] of [[TOKEN, 200], ["wrong", 401]] as const) {
      const form = { headers: { ...NO_KEY, ...FORM_TYPE }, body: "priority=1" };
      const replies = [
        await rig.send("GET", "/node", { headers: { ...NO_KEY, "X-Authentication": token } }),
        await rig.send("POST", `/vm/a/meta?token=${token}`, form),
        await rig.send("POST", "/vm/a/meta", { ...form, body: `priority=1&token=${token}` }),
        await rig.send("POST", "/vm/a", { ...form, body: `selector=vms&token=${token}` }),
      ];
      assert.deepEqual(replies.map(({ status }) => status), Array(4).fill(expected));
    }
    const { priority, node_selector } = await rig.vm("a");
    assert.deepEqual([priority, node_selector], [1, "vms"]);
    assert.equal((await rig.send("POST", "/vm/a?selector=load", { headers: NO_KEY })).status, 401);
  },
);

apiTest("the older paths log in by a form, and log out by GET", async (rig) => {
  const page = await rig.api.fetch(new Request("http://api.test/api/v1/auth/login"));
  assert.match(await page.text(), /<form method="post">.*name="token"/);
  const login = await rig.send("POST", "/auth/login", { headers: NO_KEY, body: new URLSearchParams({ token: TOKEN }) });
  const headers = { ...NO_KEY, Cookie: login.headers.get("Set-Cookie")!.split(";")[0] };
  assert.equal((await rig.send("GET", "/node", { headers })).status, 200);
  assert.equal((await rig.send("GET", "/auth/logout", { headers })).status, 200);
  assert.equal((await rig.send("GET", "/node", { headers })).status, 401);
  rig.cluster.config.api.authentication.enabled = false;
  const statuses = ["/auth/login", "/auth/logout", "/logout"].map(async (path) =>
    (await rig.send("POST", path)).status
  );
  assert.deepEqual(await Promise.all(statuses), [200, 200, 302]);
});

apiTest("a flag is true by being present, but an empty value never destroys anything", async (rig) => {
  await rig.ok("POST", "/vm", { xml: domainXml("a"), node: "hv1" });
  for (const flag of ["autostart", "autostart="]) {
    await rig.send("POST", `/vm/a?${flag}`);
    assert.equal((await rig.vm("a")).node_autostart, true);
    await rig.send("POST", "/vm/a?no-autostart");
    assert.equal((await rig.vm("a")).node_autostart, false);
  }
  assert.match((await rig.send("DELETE", "/vm/a?delete_disks=")).body.message.delete_disks, /true or false/);
  assert.equal((await rig.send("POST", "/initialize?yes-i-really-mean-it&overwrite=")).status, 400);
  assert.match((await rig.send("DELETE", "/vm/a?delete_disks")).body.message, /^Removed/);
});

apiTest("a selector in a move decides that move alone, and permanent forgets where the VM came from", async (rig) => {
  // hv2 has the most free memory of the others, and hv3 the fewest VMs.
  for (const [name, node, size] of [["a", "hv1", 64], ["b", "hv2", 64], ["c", "hv2", 64], ["d", "hv3", 2048]]) {
    await rig.startVm(name, { node, xml: domainXml(name, { memory: `<memory unit='MiB'>${size}</memory>` }) });
  }
  await rig.send("POST", "/vm/a/node?action=migrate&selector=vms&permanent&wait");
  const { node, last_node, node_selector } = await rig.vm("a");
  assert.deepEqual([node, last_node], ["hv3", ""]);
  assert.notEqual(node_selector, "vms");
});
