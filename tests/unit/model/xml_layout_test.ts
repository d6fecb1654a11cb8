import assert from "node:assert/strict";
import * as fc from "fast-check";
import { attribute, child, parseXml } from "../../../src/model/text/xml.ts";
import { compactXml, indentedXml } from "../../../src/model/text/xml_layout.ts";

const parse = (xml: string) => parseXml(xml, "The XML");

Deno.test("any text or attribute survives being put on one line, indented, and put on one line again", async () => {
  const text = fc.string({ unit: fc.constantFrom(..."a é\"'<>&\n\t\r]😀\u2028\u0085") });
  const escaped = (value: string): string => value.replaceAll(/[^a]/gu, (one) => `&#${one.codePointAt(0)};`);
  await fc.assert(fc.property(text, text, (content, value) => {
    const line = compactXml(parse(`<a>\n <b c="${escaped(value)}">${escaped(content)}</b>\n</a>`));
    assert.doesNotMatch(line, /["\n]/);
    const again = parse(indentedXml(parse(line)));
    assert.deepEqual([child(again, "b")?.textContent, attribute(child(again, "b"), "c")], [content, value]);
    assert.equal(compactXml(again), line);
  }));
});

Deno.test("comments, namespaces, CDATA and mixed content are kept as they are", () => {
  const kept = [
    `<!-- say "no"\n twice -->`,
    `<q:arg xmlns:q='urn:q' value='-x'/>`,
    `<metadata><p><b>a</b> <i>b</i></p></metadata>`,
    `<mixed>one <b><i>two</i></b> three</mixed>`,
    `<pre xml:space='preserve'> <b/> </pre>`,
    `<script><![CDATA[a < "b"\n]]></script>`,
    `<?editor fold?>`,
  ];
  const indented = indentedXml(parse(compactXml(parse(`<!-- head -->\n<a>\n${kept.join("\n")}\n</a>`))));
  assert.equal(compactXml(parse(indented)), `<!-- head --><a>${kept.join("")}</a>`);
});
