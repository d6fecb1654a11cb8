/** The adapter contracts, on the twins. tests/contract/ runs the same rules on the real services. */

import { catalogueContract } from "../../contract/catalogue_contract.ts";
import { type CephSubject, WRITER_BYTE } from "../../contract/ceph/subject.ts";
import { cephContract } from "../../contract/ceph_contract.ts";
import { bareGuest, hypervisorContract, type HypervisorSubject } from "../../contract/hypervisor_contract.ts";
import type { Contract } from "../../contract/suite.ts";
import { zooKeeperContract, type ZooKeeperSubject } from "../../contract/zookeeper_contract.ts";
import { CatalogueTwin } from "../../twins/catalogue.ts";
import { CephTwin } from "../../twins/ceph/ceph.ts";
import { snapshotOf } from "../../twins/ceph/storage.ts";
import { VirtualClock } from "../../twins/clock.ts";
import { HypervisorTwins } from "../../twins/hypervisor/hypervisor.ts";
import { World } from "../../twins/world.ts";
import { ZooKeeperTwin } from "../../twins/zookeeper/zookeeper.ts";

function hold<Subject>(twin: string, contract: Contract<Subject>, make: (world: World) => Subject): void {
  for (const [rule, check] of Object.entries(contract)) {
    Deno.test(`${twin} twin: ${rule}`, async () => {
      for (const latencyMs of [0, 3]) {
        const clock = new VirtualClock();
        const world = new World(clock);
        world.latencyMs = (from, to) => from === to ? 0 : latencyMs;
        await clock.run(check(make(world)));
      }
    });
  }
}

hold("Catalogue", catalogueContract, () => new CatalogueTwin());

hold<ZooKeeperSubject>("ZooKeeper", zooKeeperContract, (world) => {
  const servers = ["zk1", "zk2", "zk3"];
  const zooKeeper = new ZooKeeperTwin(world, { servers });
  let clients = 0;
  return {
    clock: world.clock,
    root: "/contract",
    open(listener) {
      const client = `client${++clients}`;
      const mends: (() => void)[] = [];
      const silence = (what: string): void => {
        if (what === "everything") mends.push(world.isolate(client));
        else mends.push(...servers.map((server) => world.cut(server, client)));
      };
      const session = zooKeeper.connector(world.host(client).spawn("test"))(listener);
      return { session, wire: { silence, mend: () => mends.splice(0).forEach((mend) => mend()) } };
    },
  };
});

hold<HypervisorSubject>("Hypervisor", hypervisorContract, (world) => {
  const twins = new HypervisorTwins(world);
  twins.ignoresAcpi.add("bare");
  world.host("hv3").powerOff();
  return {
    clock: world.clock,
    hypervisor: twins.connect(world.host("hv1").spawn("test")),
    peer: "hv2",
    absentPeer: "hv3",
    guest: () => bareGuest("bare"),
    restartLibvirtd: () => Promise.resolve(twins.on("hv1").restartDaemon()),
    killQemu: ({ uuid }) => Promise.resolve(twins.on("hv1").crash(uuid)),
  };
});

hold<CephSubject>("Ceph", cephContract, (world) => {
  const twin = new CephTwin(world);
  const { guests, storage } = twin;
  const host = world.host("hv2");
  twin.allowsMissingVolumes = false;
  twin.delayMs = () => 50;
  return {
    clock: world.clock,
    ceph: twin.connect(),
    connect: () => twin.connect(),
    address: host.name,
    openWriter(volume) {
      const guest = { host, volumes: [volume], isGone: false, brokenBy: undefined };
      guests.open(guest, [volume]);
      return Promise.resolve({
        canWrite: () => Promise.resolve(guests.write(guest, volume, 0, new Uint8Array(4096).fill(WRITER_BYTE))),
        close: () => Promise.resolve(guests.close(guest)),
        kill: () => Promise.resolve(guests.abandon(Object.assign(guest, { isGone: true }))),
      });
    },
    cloneByHand(pool, name, snapshot, clone) {
      const volume = storage.volume(`${pool}/${name}`);
      return Promise.resolve(void storage.clone(volume, snapshotOf(volume, snapshot), clone));
    },
    trash: (pool) =>
      Promise.resolve(
        [...storage.pool(pool).volumes].filter(({ state }) => state === "trashed").map(({ name }) => name),
      ),
    setQuota: (pool, bytes) => Promise.resolve(void (storage.pool(pool).quotaBytes = bytes)),
  };
});
