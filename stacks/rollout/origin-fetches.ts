/**
 * Lets a site read objects of a bucket origin for about an hour, on the operator's authority and with no grant of its
 * own. Each request names the version that was listed, so an object that has changed since fails.
 */
import { type BucketUrl, gcsClient, parseBucketUrl, s3Client } from '../../base/buckets.js';
import { ExitCode, messageOf, UserError } from '../../base/errors.js';
import type { OriginFetch } from '../../delivery/admin-api/api.js';
import type { OriginObject } from '../../placement/workload/types.js';

const LIFETIME_SECONDS = 3600;

type KeyedObject = OriginObject & { key: string };

const FETCHES: Record<BucketUrl['scheme'], typeof presigned> = { s3: presigned, gs: withDownscopedToken };

export async function originFetches(origin: { url: string }, objects: readonly KeyedObject[]): Promise<OriginFetch[]> {
  const place = parseBucketUrl(origin.url);
  if (!place) throw new UserError(`The origin ${origin.url} is not a bucket.`);
  try {
    return await FETCHES[place.scheme](place, objects);
  } catch (error) {
    const problem = `Cannot let the sites read ${origin.url}: ${messageOf(error).replace(/\.$/, '')}.`;
    throw new UserError(`${problem} Check that your credentials may read it.`, ExitCode.failed, { cause: error });
  }
}

async function presigned({ bucket, prefix }: BucketUrl, objects: readonly KeyedObject[]): Promise<OriginFetch[]> {
  const { GetObjectCommand, HeadBucketCommand } = await import('@aws-sdk/client-s3');
  const { getSignedUrl } = await import('@aws-sdk/s3-request-presigner');
  // A signature holds only in the bucket's real region, which `origin.location` need not be.
  const anywhere = await s3Client();
  const found = await anywhere.send(new HeadBucketCommand({ Bucket: bucket })).finally(() => anywhere.destroy());
  const client = await s3Client(found.BucketRegion, { responseChecksumValidation: 'WHEN_REQUIRED' });
  return Promise.all(
    objects.map(async ({ key, path, sizeBytes, version }) => {
      const etag = `"${version}"`;
      const command = new GetObjectCommand({ Bucket: bucket, Key: prefix + path, IfMatch: etag });
      const url = await getSignedUrl(client, command, { expiresIn: LIFETIME_SECONDS });
      return { key, sizeBytes, url, headers: { 'if-match': etag } };
    }),
  );
}

/** Not signed URLs: a person's own Google credentials cannot sign, and a service account's would take a call each. */
async function withDownscopedToken(place: BucketUrl, objects: readonly KeyedObject[]): Promise<OriginFetch[]> {
  const { DownscopedClient } = await import('google-auth-library');
  const { gcsMediaUrl } = await import('../../transfer-agent/buckets/gcs-bucket.js');
  const storage = await gcsClient();
  // Without this, an object stored with gzip encoding arrives inflated, at another size than the listed one.
  const headers: Record<string, string> = { 'accept-encoding': 'gzip' };
  if (!storage.customEndpoint) {
    const bucket = `projects/_/buckets/${place.bucket}`;
    const rule = {
      availableResource: `//storage.googleapis.com/${bucket}`,
      availablePermissions: ['inRole:roles/storage.objectViewer'],
      availabilityCondition: {
        expression: `resource.name.startsWith(${JSON.stringify(`${bucket}/objects/${place.prefix}`)})`,
      },
    };
    const operator = await storage.authClient.getClient();
    const reader = new DownscopedClient(operator, { accessBoundary: { accessBoundaryRules: [rule] } });
    headers.authorization = `Bearer ${(await reader.getAccessToken()).token}`;
  }
  return objects.map(({ key, path, sizeBytes, version }) => {
    const url = `${gcsMediaUrl(storage, place.bucket, place.prefix + path)}&generation=${encodeURIComponent(version)}`;
    return { key, sizeBytes, url, headers };
  });
}
