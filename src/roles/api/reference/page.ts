/** The API's reference as one page, made from the specs. It has no script, and loads nothing. */

import { z } from "@hono/zod-openapi";
import { html, raw } from "hono/html";
import { VERSION } from "../../../model/version.ts";
import { API_PREFIX } from "../../../protocol/request.ts";
import type { Spec } from "../../../protocol/spec.ts";
import { type Alias, ALIASES } from "../aliases/table.ts";

type Schema = z.core.JSONSchema.JSONSchema;

const STYLE = `
:root { color-scheme: light dark; font: 15px/1.5 system-ui, sans-serif }
body { max-width: 64rem; margin: 0 auto; padding: 1rem }
nav a { margin-right: 1em; display: inline-block }
details { border-top: 1px solid #8884; padding: .3rem 0 }
summary { cursor: pointer }
summary b { display: inline-block; width: 4.5em }
summary span { opacity: .75; margin-left: 1em }
table { border-collapse: collapse; margin: .5rem 0 }
th, td { text-align: left; vertical-align: top; padding: .15rem 1.2rem .15rem 0 }
pre { background: #8882; padding: .5rem; overflow-x: auto }`;

function jsonSchemaOf(schema: z.ZodType, io: "input" | "output"): Schema {
  return z.toJSONSchema(schema, { io, unrepresentable: "any" });
}

/** In the notation of TypeScript. */
function typeOf(schema: Schema | boolean | undefined, indent = ""): string {
  if (typeof schema !== "object") return "any";
  const choices = schema.enum ?? ("const" in schema ? [schema.const] : undefined);
  if (choices) return choices.map((choice) => JSON.stringify(choice)).join(" | ");
  const union = schema.anyOf ?? schema.oneOf;
  if (union) return union.map((one) => typeOf(one, indent)).join(" | ");
  if (schema.type === "array") {
    const item = typeOf(schema.items as Schema, indent);
    return item.includes(" | ") && !item.endsWith("}") ? `(${item})[]` : `${item}[]`;
  }
  if (schema.type !== "object") return [schema.type ?? "any"].flat().join(" | ");
  const inner = `${indent}  `;
  const fields = Object.entries(schema.properties ?? {})
    .map(([key, one]) => `${inner}${key}${schema.required?.includes(key) ? "" : "?"}: ${typeOf(one, inner)}\n`);
  const others = schema.additionalProperties ? `${inner}[key]: ${typeOf(schema.additionalProperties, inner)}\n` : "";
  return `{\n${fields.join("")}${others}${indent}}`;
}

function table(headings: readonly string[], rows: readonly (readonly string[])[]) {
  const row = ([first, ...rest]: readonly string[]) =>
    html`<tr><td><code>${first}</code></td>${rest.map((cell) => html`<td>${cell}</td>`)}</tr>`;
  const head = headings.map((heading) => html`<th>${heading}</th>`);
  return rows.length > 0 ? html`<table><tr>${head}</tr>${rows.map(row)}</table>` : "";
}

function operation({ id, method, path, summary, role, params, reply, status = 200, upload }: Spec) {
  const { properties = {}, required = [] } = jsonSchemaOf(z.object(params), "input");
  const rows = Object.entries(properties as Record<string, Schema>).map(([name, one]) => {
    return [name, typeOf(one), required.includes(name) ? "required" : String(one.default ?? ""), one.description ?? ""];
  });
  const notes = [
    role === "public" ? "It needs no token." : `It needs the role ${role}.`,
    upload ? "The body is the data, so parameters go in the query." : "",
    status === 202 ? "It answers 202, with a task to follow." : "",
  ];
  const title = html`<summary><b>${method.toUpperCase()}</b><code>${path}</code><span>${summary}</span></summary>`;
  const parameters = table(["Parameter", "Type", "Default", ""], rows);
  const shape = typeOf(jsonSchemaOf(reply, "output"));
  return html`<details>${title}<p><code>${id}</code>. ${notes.join(" ")}</p>${parameters}<pre>${shape}</pre></details>`;
}

function aliasRow({ methods, path, movedTo, renamed = {}, defaults = {}, other }: Alias): string[] {
  const meanings = [
    movedTo && `Is ${movedTo}`,
    ...Object.entries(renamed).map(([old, present]) => `${old} is ${present}`),
    ...Object.entries(defaults).map(([name, value]) => `${name} defaults to ${value}`),
    other?.note,
  ];
  return [`${methods.replaceAll(" ", ", ")} ${path}`, meanings.filter(Boolean).join("; ")];
}

export function referencePage(routes: readonly Spec[]): string {
  const subjects = [...Map.groupBy(routes, ({ path }) => path.split("/")[1] || "root")]
    .sort(([a], [b]) => a < b ? -1 : 1);
  const links = [...subjects.map(([name]) => name), "aliases"].map((name) => html`<a href="#${name}">${name}</a>`);
  const sections = subjects.map(([name, own]) => html`<h2 id="${name}">${name}</h2>${own.map(operation)}`);
  return String(html`
    <!DOCTYPE html>
    <html lang="en">
      <meta charset="utf-8">
      <meta name="viewport" content="width=device-width">
      <title>PVC API</title>
      ${raw(`<style>${STYLE}</style>`)}
      <h1>PVC API ${VERSION}</h1>
      <p>
        Paths are under <code>${API_PREFIX}</code>. Send a token in the header <code>X-Api-Key</code>. Parameters go in the
        query and, for a write, also in a form or a JSON object. Most lists answer 404 when they are empty. An error has a
        <code>message</code>, a <code>code</code>, a <code>reason</code> and perhaps a <code>remedy</code>. For programs there is <a href="openapi.json">openapi.json</a>.
      </p>
      <nav>${links}</nav>
      ${sections}
      <h2 id="aliases">aliases</h2>
      <p>These forms from PVC's earlier APIs work too.</p>
      ${table(["Request", "Meaning"], ALIASES.map(aliasRow))}
    </html>
  `).trim();
}

export function pageResponse(page: string): Response {
  const policy = "default-src 'none'; style-src 'unsafe-inline'";
  return new Response(page, {
    headers: { "Content-Type": "text/html; charset=utf-8", "Content-Security-Policy": policy },
  });
}
