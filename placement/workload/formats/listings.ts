/** What `aws s3 ls` and `gsutil ls -l` (or `gcloud storage ls -l`) print, with exact or human-readable sizes. */
import { formatCount, plural } from '../../../base/format.js';
import type { ListingInput } from './input.js';
import { unitBytes } from './numbers.js';
import { checkEncoding, detach, forEachLine, lineError, type Source } from './source.js';

const SIZE = String.raw`(?<size>\d+(?:\.\d+)?)(?: ?(?<unit>Bytes?|B|[kKMGTP]iB))?`;

interface Layout {
  format: string;
  object: RegExp;
  folder: RegExp;
  /** Captures the number of objects, where the line gives it. */
  total: RegExp;
  recursiveFlag: string;
}

/** `gsutil ls -a` lists every version of an object. The latest has the highest generation. */
interface Version {
  generation: number;
  sizeBytes: number;
  line: number;
}

const LAYOUTS: Layout[] = [
  {
    format: 'aws-s3-ls',
    object: new RegExp(String.raw`^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d +${SIZE} (?<path>.+)$`),
    folder: /^\s*PRE (.*\/)$/,
    total: /^\s*Total (?:Objects: (\d+)|Size: )/,
    recursiveFlag: '--recursive',
  },
  {
    format: 'gsutil-ls',
    object: new RegExp(
      String.raw`^\s*${SIZE} +\d{4}-\d\d-\d\dT\S+ +gs://[^/]+/(?<path>.*?)(?:#(?<generation>\d+) +metageneration=.*)?$`,
    ),
    folder: /^\s*gs:\/\/[^/]+\/(.*\/:?|:)$/,
    total: /^TOTAL: (\d+) objects?,/,
    recursiveFlag: '-r',
  },
];

export function detectListing(source: Source, lines: readonly string[]): ListingInput | undefined {
  const layout = LAYOUTS.find(({ object, folder }) => lines.some((text) => object.test(text) || folder.test(text)));
  return layout && listing(source, layout);
}

function listing(source: Source, { format, object, folder, total, recursiveFlag }: Layout): ListingInput {
  return {
    kind: 'listing',
    format,
    async read(visit, { skipped, notes }) {
      let [listed, claimed, unlistedFolders] = [0, 0, 0];
      let hasOldVersions = false;
      const versions = new Map<string, Version>();
      await forEachLine(source, (text, line) => {
        const { size, unit, path, generation } = object.exec(text)?.groups ?? {};
        if (path !== undefined) {
          listed++;
          checkEncoding(source, line, path);
          const sizeBytes = Math.round(Number(size) * (unitBytes(unit ?? 'B') ?? 1));
          if (generation === undefined) return visit(path, sizeBytes, line);
          const other = versions.get(path);
          if (other) skipped.add('for an old version');
          hasOldVersions ||= other !== undefined;
          if (!other || Number(generation) > other.generation) {
            versions.set(detach(path), { generation: Number(generation), sizeBytes, line });
          }
        } else if (total.test(text)) claimed += Number(total.exec(text)?.[1] ?? 0);
        else if (folder.test(text)) {
          // With -r, gsutil heads each folder's objects with its name and a colon.
          if (text.endsWith(':')) return;
          unlistedFolders++;
          skipped.add('for a folder that is not listed', folder.exec(text)?.[1]);
        } else if (listed === 0) skipped.add('before the listing');
        else throw lineError(source, line, `this is not a line of a listing: "${text.slice(0, 80)}".`);
      });
      for (const [path, { sizeBytes, line }] of versions) visit(path, sizeBytes, line);
      if (hasOldVersions) {
        notes.add(
          'Warning: the listing has old versions, and does not show which objects are deleted. List without -a.',
        );
      }
      if (unlistedFolders > 0) {
        notes.add(
          `Warning: the listing leaves out what is in ${plural(unlistedFolders, 'folder')}. List with ${recursiveFlag}.`,
        );
      }
      if (claimed > listed) {
        notes.add(`Warning: the listing is incomplete: it has ${formatCount(listed)} of ${plural(claimed, 'object')}.`);
      }
    },
  };
}
