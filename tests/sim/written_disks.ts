/** The disks that a domain's XML lets a guest write to. The checks read that here, and not with the product's parser. */

export interface WrittenDisk {
  /** `pool/name` for a volume. */
  source: string;
  target: string;
  isInCeph: boolean;
  isShareable: boolean;
}

const known = new Map<string, WrittenDisk[]>();

function read(xml: string): WrittenDisk[] {
  return (xml.match(/<disk\b.*?<\/disk>/gs) ?? []).filter((disk) => !disk.includes("<readonly")).map((disk) => ({
    source: /<source\b[^>]*\sname=["']([^"']*)/.exec(disk)![1]!,
    target: /<target\b[^>]*\sdev=["']([^"']*)/.exec(disk)![1]!,
    isInCeph: /\sprotocol=["']rbd["']/.test(disk),
    isShareable: disk.includes("<shareable"),
  }));
}

export function writtenDisks(xml: string): WrittenDisk[] {
  if (known.size > 5000) known.clear();
  return known.getOrInsertComputed(xml, read);
}

export function writtenVolumes(xml: string): string[] {
  return writtenDisks(xml).flatMap(({ source, isInCeph }) => isInCeph ? source : []);
}
