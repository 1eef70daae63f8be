/**
 * The operator's signature on a manifest. With it a node may take a manifest from another node, and a VM that was
 * broken into still cannot change what the others serve. It is the member `seal` of the head's line, and covers the
 * text of every line without that member.
 */
import { createHash, sign, verify, X509Certificate } from 'node:crypto';
import { lineBatches, toLine } from '../../base/lines.js';
import type { Credentials } from '../../transfer-agent/credentials/credentials.js';
import { type Manifest, type Seal, seal } from './manifest.js';

/** Keeps a signature on a manifest from passing for one on anything else that the key signs. */
const CONTEXT = 'edgeplan manifest\n';
const serialText = (serial: number): Buffer => Buffer.from(`edgeplan serial ${serial}\n`);

export function sealed(manifest: Manifest, { cert, key }: Credentials): Manifest {
  const { objects, ...head } = manifest;
  const hash = createHash('sha256').update(CONTEXT).update(toLine(head));
  for (const object of objects) hash.update(toLine(object));
  const [signature, serialSignature] = [hash.digest(), serialText(manifest.serial)].map((data) =>
    sign('sha256', data, key).toString('base64'),
  );
  return { ...manifest, seal: { certificate: cert, signature, serialSignature } };
}

/** Whether `signer` has issued a manifest of this serial. It shows nothing of what is in the manifest. */
export function provesSerial(
  { certificate, serialSignature }: Seal,
  serial: number,
  ca: string,
  signer: string,
): boolean {
  return isSigned(serialText(serial), serialSignature, certificate, ca, signer);
}

function isSigned(data: Buffer, signature: string, certificate: string, ca: string, signer: string): boolean {
  try {
    const leaf = new X509Certificate(certificate);
    const isSigner = leaf.verify(new X509Certificate(ca).publicKey) && leaf.toLegacyObject().subject.CN === signer;
    return isSigner && verify('sha256', data, leaf.publicKey, Buffer.from(signature, 'base64'));
  } catch {
    return false;
  }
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
  if (!isSigned(hash.digest(), found.signature, found.certificate, ca, signer)) {
    throw new Error(`The manifest's seal is not that of this stack's ${signer}.`);
  }
}
