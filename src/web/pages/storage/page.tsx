/** Ceph: pools, volumes and OSDs. */

import { api } from "../../data/api.ts";
import { useResource } from "../../data/resource.ts";
import { Buttons } from "../../parts/actions.tsx";
import { Card, Loaded, Page, Tabs } from "../../parts/layout.tsx";
import { withoutTerminalCodes } from "../../parts/log.tsx";
import { NEW_OSD, Osds } from "./osds.tsx";
import { NEW_POOL, Pools } from "./pools.tsx";
import { NEW_VOLUME, Volumes } from "./volumes.tsx";

function CephStatus() {
  const status = useResource("ceph", () => api.call("storage.status.get"));
  return (
    <Card title="Ceph's status">
      <Loaded of={status}>
        {({ ceph_data }) => <pre tabIndex={0}>{withoutTerminalCodes(ceph_data).trimEnd()}</pre>}
      </Loaded>
    </Card>
  );
}

export function Storage({ tab = "" }: { tab?: string }) {
  const action = tab === "volumes" ? NEW_VOLUME : tab === "osds" ? NEW_OSD : NEW_POOL;
  return (
    <Page title="Storage" actions={<Buttons of={[action]} />}>
      <Tabs
        base="/storage"
        current={tab}
        tabs={{
          "": ["Pools", [<Pools key="pools" />, <CephStatus key="status" />]],
          volumes: ["Volumes", <Volumes key="volumes" />],
          osds: ["OSDs", <Osds key="osds" />],
        }}
      />
    </Page>
  );
}
