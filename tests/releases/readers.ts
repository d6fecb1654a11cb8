/** Turns what a release shows of itself into tables. Nothing here imports the product, so it reads any release. */

import { add, type Table } from "./surface.ts";

/** The parts of JSON Schema that the OpenAPI document and the config's schemas use. */
export interface Schema {
  $ref?: string;
  type?: string | string[];
  enum?: unknown[];
  const?: unknown;
  properties?: Record<string, Schema>;
  required?: string[];
  additionalProperties?: Schema | boolean;
  items?: Schema;
  anyOf?: Schema[];
  oneOf?: Schema[];
  allOf?: Schema[];
}

interface Operation {
  description: string;
  parameters?: { name: string; in: string; required?: boolean; schema: Schema }[];
  responses: Record<string, { content?: Record<string, { schema: Schema }> }>;
}

export interface OpenApi {
  paths: Record<string, Record<string, Operation>>;
  components: { schemas: Record<string, Schema> };
}

const ROLES = ["viewer", "operator", "admin"];

/** A caller does not see the names of a path's placeholders. */
const plainPath = (path: string): string => path.replaceAll(/\{\w+\}/g, "{}");

function resolved(schema: Schema, named: Record<string, Schema>): Schema {
  return schema.$ref ? named[schema.$ref.split("/").at(-1)!]! : schema;
}

function valuesOf(given: Schema, named: Record<string, Schema>): string[] {
  const schema = resolved(given, named);
  const branches = schema.anyOf ?? schema.oneOf;
  if (branches) return branches.flatMap((branch) => valuesOf(branch, named));
  if (schema.items) return ["list", ...valuesOf(schema.items, named)];
  if (schema.properties || schema.type === "null") return [];
  return (schema.enum ?? [schema.const ?? "*"]).map((value) => `=${value}`);
}

/** A line for each object, at any depth. For input, also the keys that it needs and the choices of each. */
function addKeys(table: Table, subject: string, root: Schema, { named = {}, isInput = false }): void {
  const visit = (given: Schema, path: string, isBranch: boolean, above: readonly Schema[]): void => {
    const schema = resolved(given, named);
    if (above.includes(schema)) return;
    const within = [...above, schema];
    const { properties = {}, required = [], additionalProperties: others, items } = schema;
    const line = `${subject} ${path || "."}`;
    if (schema.properties) add(table, line, Object.keys(properties));
    // What one branch of a union needs, a caller who takes another does not.
    if (schema.properties && isInput && !isBranch) add(table, line, required.map((key) => `!${key}`));
    for (const [key, inner] of Object.entries(properties)) {
      visit(inner, `${path}.${key}`, false, within);
      const values = isInput ? valuesOf(inner, named) : [];
      if (values.length > 0) add(table, `${subject} ${path}.${key}`, values);
    }
    if (items) visit(items, `${path}[]`, false, within);
    if (typeof others === "object") visit(others, `${path}.*`, false, within);
    for (const branch of schema.anyOf ?? schema.oneOf ?? []) visit(branch, path, true, within);
    for (const part of schema.allOf ?? []) visit(part, path, isBranch, within);
  };
  visit(root, "", false, []);
}

export interface OldRoute {
  methods: string;
  path: string;
  renamed?: Record<string, string>;
}

export function readApi(document: OpenApi, oldRoutes: readonly OldRoute[]) {
  const [routes, parameters, replies]: [Table, Table, Table] = [new Map(), new Map(), new Map()];
  const named = document.components.schemas;
  for (const [path, operations] of Object.entries(document.paths)) {
    for (const [method, { description, parameters: all = [], responses }] of Object.entries(operations)) {
      const route = `${method.toUpperCase()} ${plainPath(path)}`;
      const [, role] = /It needs (?:the role (\w+)|no token)/.exec(description) ?? [];
      if (!role && !description.includes("no token")) throw new Error(`${route} does not say what role it needs`);
      const query = all.filter((parameter) => parameter.in === "query");
      const successes = Object.keys(responses).filter((status) => status.startsWith("2"));
      add(routes, route, [
        ...successes,
        ...ROLES.slice(0, ROLES.indexOf(role ?? "") + 1).map((one) => `!role:${one}`),
        ...query.filter(({ required }) => required).map(({ name }) => `!${name}`),
      ]);
      for (const { name, schema } of query) add(parameters, `${route} ${name}`, valuesOf(schema, named));
      for (const status of successes) {
        for (const { schema } of Object.values(responses[status]!.content ?? {})) {
          addKeys(replies, route, schema, { named });
        }
      }
    }
  }
  addKeys(replies, "error", named.Error!, { named });
  for (const { methods, path, renamed = {} } of oldRoutes) {
    for (const method of methods.split(" ")) add(routes, `earlier ${method} ${plainPath(path)}`, Object.keys(renamed));
  }
  return { routes, parameters, replies };
}

/** What is read of Commander's commands. */
export interface Command {
  name(): string;
  aliases(): string[];
  commands: readonly Command[];
  options: readonly {
    short?: string;
    long?: string;
    required: boolean;
    optional: boolean;
    mandatory: boolean;
    argChoices?: string[];
  }[];
  registeredArguments: readonly { required: boolean; variadic: boolean; argChoices?: string[] }[];
}

export function readCommands(program: Command): Table {
  const table: Table = new Map();
  const choices = ({ argChoices = ["*"] }: { argChoices?: string[] }) => argChoices.map((choice) => `=${choice}`);
  const visit = (command: Command, path: string): void => {
    add(table, path);
    command.registeredArguments.forEach((argument, index) => {
      const name = `argument${index + 1}`;
      if (argument.required) add(table, path, [`!${name}`]);
      add(table, `${path} ${name}`, [...argument.variadic ? ["list"] : [], ...choices(argument)]);
    });
    for (const option of command.options) {
      const name = option.long ?? option.short!;
      if (option.mandatory) add(table, path, [`!${name}`]);
      add(table, `${path} ${name}`, [
        ...option.short ? [option.short] : [],
        ...option.required ? [] : ["flag"],
        ...option.required || option.optional ? choices(option) : [],
      ]);
    }
    for (const child of command.commands) {
      for (const name of [child.name(), ...child.aliases()]) visit(child, `${path} ${name}`);
    }
  };
  visit(program, program.name());
  return table;
}

/** `schemas` are by the name of their file. */
export function readConfig(schemas: Record<string, Schema>): Table {
  const table: Table = new Map();
  for (const [file, schema] of Object.entries(schemas)) addKeys(table, file, schema, { isInput: true });
  return table;
}

/** `replies` are by route. */
export function readMetrics(replies: Record<string, string>): Table {
  const table: Table = new Map();
  for (const [route, text] of Object.entries(replies)) {
    for (const [, name, labels = ""] of text.matchAll(/^(\w+)(?:\{(.*)\})? \S+$/gm)) {
      add(table, `${route} ${name}`, Array.from(labels.matchAll(/(\w+)="(?:[^"\\]|\\.)*"/g), ([, label]) => label!));
    }
  }
  return table;
}
