/**
 * The operator's signature on a manifest. With it a node may take a manifest from another node, and a VM that was
 * broken into still cannot change what the others serve. It is the member `seal` of the head's line, and covers the
 * text of every line without that member.
 */
import { createHash, sign, verify, X509Certificate } from 'node:crypto';
import { z } from 'zod';
import { lineBatches, toLine } from '../../base/lines.js';
import type { Credentials } from '../../transfer-agent/credentials/credentials.js';
import type { Manifest } from './manifest.js';

const seal = z.object({ certificate: z.string(), signature: z.base64() });
type Seal = z.infer<typeof seal>;

/** Keeps a signature on a manifest from passing for one on anything else that the key signs. */
const CONTEXT = 'edgeplan manifest\n';

export function sealed(manifest: Manifest, { cert, key }: Credentials): Manifest & { seal: Seal } {
  const { objects, ...head } = manifest;
  const hash = createHash('sha256').update(CONTEXT).update(toLine(head));
  for (const object of objects) hash.update(toLine(object));
  return { ...manifest, seal: { certificate: cert, signature: sign('sha256', hash.digest(), key).toString('base64') } };
}

/** Passes a manifest's text on, and throws in place of ending unless `signer`, certified by `ca`, has sealed it. */
export async function* checkSeal(text: AsyncIterable<Buffer>, ca: string, signer: string): AsyncGenerator<Buffer> {
  const hash = createHash('sha256').update(CONTEXT);
  let found: Seal | undefined;
  for await (const lines of lineBatches(text)) {
    for (const line of lines) {
      if (found) hash.update(`${line}\n`);
      else {
        const { seal: claimed, ...head } = JSON.parse(line);
        found = seal.safeParse(claimed).data;
        if (!found) throw new Error('The manifest has no seal.');
        hash.update(toLine(head));
      }
    }
    if (lines.length > 0) yield Buffer.from(`${lines.join('\n')}\n`);
  }
  if (!found) throw new Error('The manifest is empty.');
  const certificate = new X509Certificate(found.certificate);
  const isSigner =
    certificate.verify(new X509Certificate(ca).publicKey) && certificate.toLegacyObject().subject.CN === signer;
  if (!isSigner || !verify('sha256', hash.digest(), certificate.publicKey, Buffer.from(found.signature, 'base64'))) {
    throw new Error(`The manifest's seal is not that of this stack's ${signer}.`);
  }
}
