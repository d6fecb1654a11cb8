/** One input of a form. Its name is the API's parameter, so that the API's complaint shows beside it. */

export interface Field<Name extends string = string> {
  name: Name;
  label: string;
  /** Left out, it is a line of text, or a list if it has `choices`. */
  kind?: "number" | "check" | "code" | "file" | "password";
  /** Each is a value, or a value and its title. */
  choices?: readonly (string | readonly [string, string])[];
  value?: string | number | boolean | null;
  required?: boolean;
  placeholder?: string;
  hint?: string;
  /** It shares its line with another. */
  half?: boolean;
  rows?: number;
  /** Few people need it, so it is folded away. */
  rare?: boolean;
}

/** A field that is false is left out. */
export type Fields = readonly (Field | false)[];

/** What a form with these fields gives, by name. */
export type ValuesOf<Given extends Fields> = Record<Exclude<Given[number], false>["name"], string>;

function Control({ field, problem }: { field: Field; problem?: string }) {
  const { name, kind, choices, value, required, placeholder, rows = 4 } = field;
  const common = { name, required, id: `field-${name}`, "aria-describedby": `note-${name}`, "aria-invalid": !!problem };
  const text = { ...common, placeholder, defaultValue: String(value ?? ""), spellcheck: false, autocomplete: "off" };
  if (kind === "check") return <input {...common} type="checkbox" defaultChecked={!!value} />;
  if (kind === "file") return <input {...common} type="file" />;
  if (kind === "code") return <textarea {...text} rows={rows} wrap="off" />;
  if (kind === "number") return <input {...text} type="number" step="any" />;
  if (kind === "password") return <input {...text} type="password" />;
  if (!choices) return <input {...text} type="text" autocapitalize="off" />;
  return (
    <select {...common}>
      {choices.map((choice) => {
        const [key, title] = typeof choice === "string" ? [choice, choice] : choice;
        return <option key={key} value={key} selected={key === value}>{title}</option>;
      })}
    </select>
  );
}

function FieldView({ field, problem }: { field: Field; problem?: string }) {
  const { name, label, kind = "", half, hint } = field;
  return (
    <div class={`field ${kind} ${half ? "half" : ""}`}>
      <label for={`field-${name}`}>{label}</label>
      <Control field={field} problem={problem} />
      <small id={`note-${name}`} class={problem && "problem"}>{problem ?? hint}</small>
    </div>
  );
}

export function FieldViews({ of, problems }: { of: readonly Field[]; problems: Record<string, string> }) {
  const [usual, rare] = [of.filter((field) => !field.rare), of.filter((field) => field.rare)];
  const grid = (fields: Field[]) => (
    <div class="fields">
      {fields.map((field) => <FieldView key={field.name} field={field} problem={problems[field.name]} />)}
    </div>
  );
  return (
    <>
      {usual.length > 0 && grid(usual)}
      {rare.length > 0 && (
        <details class="rare" open={rare.some(({ name }) => problems[name]) || undefined}>
          <summary>More settings</summary>
          {grid(rare)}
        </details>
      )}
    </>
  );
}

/** What a box of several lines holds. */
export function linesOf(text: string): string[] {
  return text.split("\n").map((line) => line.trim()).filter(Boolean);
}

/** A box gives "true" or "false". */
export function valuesOf(form: HTMLFormElement, fields: readonly Field[]): Record<string, string> {
  const data = new FormData(form);
  return Object.fromEntries(
    fields.filter(({ kind }) => kind !== "file").map(({ name, kind }) => {
      const text = String(data.get(name) ?? "");
      return [name, kind === "check" ? String(data.has(name)) : kind === "code" ? text : text.trim()];
    }),
  );
}

/** For a request in which an empty value would not mean "not given". A required field is never empty. */
export function filled<Values extends Record<string, string>>(values: Values): Values {
  return Object.fromEntries(Object.entries(values).filter(([, value]) => value !== "")) as Values;
}
