/** Whether the bytes logged for whole downloads fit the sizes of the objects. */
import { formatBytes } from '../../base/format.js';
import { percent } from './checks/share.js';
import { type SettledObjects, UNMATCHED } from './objects.js';
import { Tally } from './tally.js';

/** Broken-off downloads are common for large files, and compression may take text to a tenth. */
const FAR_BELOW = { ratio: 0.02, share: 0.3 };
/** Headers add a little. */
const ABOVE = { ratio: 1.1, slackBytes: 10_000, share: 0.1 };
const EMPTY_SHARE = 0.3;
const FEWEST = 3;

export class SizeCheck {
  /** By slot and by the logarithm of the bytes, because a slot's object is known only when all is read. */
  private readonly responses = new Tally();
  private count = 0;
  private empty = 0;

  constructor(private readonly hasCatalog: boolean) {}

  /** For a GET answered 200. */
  add(slot: number, bytes: number): void {
    this.count++;
    if (bytes === 0) this.empty++;
    if (this.hasCatalog) this.responses.add(slot, bytes === 0 ? 0 : 1 + Math.floor(Math.log2(bytes)), 1, bytes);
  }

  warnings({ catalog, objectOf }: SettledObjects): string[] {
    const checkField = 'Check which field gives the bytes, and set traffic.logFormat if it is the wrong one.';
    if (!this.hasCatalog) {
      const share = this.empty / this.count;
      const isNotable = this.empty >= FEWEST && share >= EMPTY_SHARE;
      return isNotable
        ? [`Warning: ${percent(share)} of the whole downloads (status 200) were logged with 0 bytes. ${checkField}`]
        : [];
    }
    const below = { count: 0, most: 0, example: '' };
    const above = { count: 0, most: 0, example: '' };
    let judged = 0;
    this.responses.forEach((slot, _magnitude, count, bytes) => {
      const object = objectOf(slot);
      if (object === UNMATCHED) return;
      judged += count;
      const [mean, size] = [bytes / count, catalog.sizeBytes[object]];
      const misfits =
        mean < size * FAR_BELOW.ratio ? below : mean > size * ABOVE.ratio + ABOVE.slackBytes ? above : undefined;
      if (!misfits) return;
      misfits.count += count;
      if (count <= misfits.most) return;
      misfits.most = count;
      misfits.example = `${formatBytes(Math.round(mean))} for ${catalog.paths[object]}, which has ${formatBytes(size)}`;
    });
    const warn = ({ count, example }: typeof below, share: number, how: string, wayOut: string): string[] => {
      const problem = `${percent(count / judged)} of the whole downloads (status 200) were logged with ${how} the catalog's size`;
      return count >= Math.min(FEWEST, judged) && count / judged >= share
        ? [`Warning: ${problem}, such as ${example}. ${wayOut}`]
        : [];
    };
    return [
      ...warn(
        below,
        FAR_BELOW.share,
        'far fewer bytes than',
        `Unless they were broken off, the traffic is underestimated. ${checkField}`,
      ),
      ...warn(
        above,
        ABOVE.share,
        'more bytes than',
        `The catalog may be out of date or in another unit. ${checkField}`,
      ),
    ];
  }
}
