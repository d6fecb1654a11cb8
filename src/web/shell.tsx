/** The frame around every page, and which page a URL shows. */

import type { ComponentChildren } from "preact";
import { useEffect, useErrorBoundary } from "preact/hooks";
import { messageOf } from "../model/refusal.ts";
import type { WhoamiReply } from "../protocol/replies/access.ts";
import type { OperationId } from "../protocol/types.ts";
import { connection, faults, rowsOf, stayLive, tasks, vms } from "./data/live.ts";
import { logOut, may } from "./data/session.ts";
import { Audit } from "./pages/audit.tsx";
import { NetworkPage } from "./pages/network/page.tsx";
import { Networks } from "./pages/network/list.tsx";
import { NodePage } from "./pages/node/page.tsx";
import { Nodes } from "./pages/node/list.tsx";
import { Overview } from "./pages/overview.tsx";
import { Provisioner } from "./pages/provisioner/page.tsx";
import { Storage } from "./pages/storage/page.tsx";
import { isOpen, TaskPage, Tasks } from "./pages/tasks.tsx";
import { Tokens } from "./pages/tokens.tsx";
import { Vms } from "./pages/vm/list.tsx";
import { VmPage } from "./pages/vm/page.tsx";
import { Badge, type Look } from "./parts/badge.tsx";
import { Dialogs } from "./parts/dialog.tsx";
import { Icon, type IconName } from "./parts/icon.tsx";
import { Missing, Notice, Page } from "./parts/layout.tsx";
import { toastError, Toasts } from "./parts/toasts.tsx";
import { segments } from "./router.ts";
import { isDark, toggleTheme } from "./theme.ts";

interface Section {
  /** Also the first part of its URL, except for the overview. */
  name: IconName;
  title: string;
  /** For a page that not every role may read. */
  operation?: OperationId;
  count?(): number | undefined;
  view(first?: string, second?: string): ComponentChildren;
}

const SECTIONS: readonly Section[] = [
  {
    name: "overview",
    title: "Overview",
    count: () => rowsOf(faults)?.filter(({ status }) => status === "new").length,
    view: () => <Overview />,
  },
  {
    name: "vms",
    title: "VMs",
    count: () => vms.value?.size,
    view: (name, tab) => name ? <VmPage key={name} name={name} tab={tab} /> : <Vms />,
  },
  { name: "nodes", title: "Nodes", view: (name, tab) => name ? <NodePage name={name} tab={tab} /> : <Nodes /> },
  { name: "storage", title: "Storage", view: (tab) => <Storage tab={tab} /> },
  { name: "networks", title: "Networks", view: (vni) => vni ? <NetworkPage vni={vni} /> : <Networks /> },
  { name: "provisioner", title: "Provisioner", view: (tab) => <Provisioner tab={tab} /> },
  {
    name: "tasks",
    title: "Tasks",
    count: () => rowsOf(tasks)?.filter(isOpen).length,
    view: (id) => id ? <TaskPage id={id} /> : <Tasks />,
  },
  { name: "audit", title: "Audit", operation: "audit.list", view: () => <Audit /> },
  { name: "tokens", title: "Tokens", operation: "token.list", view: () => <Tokens /> },
];

const CONNECTION_LOOKS: Record<typeof connection.value, Look> = {
  opening: ["Connecting", "idle"],
  live: ["Live", "good"],
  lost: ["Offline", "bad"],
};

const offered = (): Section[] => SECTIONS.filter(({ operation }) => !operation || may(operation));

function focusSearch(event: KeyboardEvent): void {
  if (event.key !== "/" || (event.target as Element).closest("input, textarea, select, dialog, .console")) return;
  const search = document.querySelector<HTMLElement>("input[type=search]");
  if (search) event.preventDefault();
  search?.focus();
}

function Sidebar({ whoami }: { whoami: WhoamiReply }) {
  const [current = "overview"] = segments.value;
  const otherTheme = isDark.value ? "light" : "dark";
  return (
    <header class="sidebar">
      <div class="brand">
        <Icon name="logo" />
        <strong>{whoami.cluster}</strong>
        <Badge look={CONNECTION_LOOKS[connection.value]} />
      </div>
      <nav aria-label="Sections">
        {offered().map(({ name, title, count }) => (
          <a key={name} href={name === "overview" ? "/" : `/${name}`} aria-current={name === current && "page"}>
            <Icon name={name} />
            {title}
            <span class={`count count-${name}`}>{count?.() || ""}</span>
          </a>
        ))}
      </nav>
      <div class="user">
        <p>
          {whoami.name} <small>{whoami.role}</small>
        </p>
        <button
          type="button"
          class="button square quiet"
          aria-label={`Use the ${otherTheme} theme`}
          onClick={toggleTheme}
        >
          <Icon name={otherTheme} />
        </button>
        {whoami.via === "cookie" && (
          <button
            type="button"
            class="button square quiet"
            aria-label="Log out"
            onClick={() => logOut().catch(toastError)}
          >
            <Icon name="logout" />
          </button>
        )}
      </div>
    </header>
  );
}

function View() {
  const [name = "overview", first, second] = segments.value;
  const [error, reset] = useErrorBoundary();
  useEffect(() => void (error && reset()), [segments.value]);
  if (error) return <Notice tone="bad">This page has failed: {messageOf(error)}. Reload it.</Notice>;
  return offered().find((section) => section.name === name)?.view(first, second) ?? (
    <Page title="Not found">
      <Missing>There is no such page, or your role may not use it.</Missing>
    </Page>
  );
}

export function Shell({ whoami }: { whoami: WhoamiReply }) {
  useEffect(stayLive, []);
  useEffect(() => {
    document.addEventListener("keydown", focusSearch);
    return () => document.removeEventListener("keydown", focusSearch);
  }, []);
  return (
    <div class="shell">
      <a class="skip" href="#main">Skip to the page</a>
      <Sidebar whoami={whoami} />
      <main id="main" tabIndex={-1}>
        {connection.value === "lost" && (
          <p class="notice warn offline" role="alert">
            The connection to the cluster is lost, so this page may be out of date. Reconnecting…
          </p>
        )}
        <View />
      </main>
      <Dialogs />
      <Toasts />
    </div>
  );
}
