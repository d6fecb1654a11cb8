/** What the UI does to domain XML, in one file that is loaded on demand. */

import { parseDomain } from "../../../model/domain/read.ts";
import { indentedXml } from "../../../model/text/xml_layout.ts";

export function readableXml(xml: string): string {
  return indentedXml(parseDomain(xml));
}
