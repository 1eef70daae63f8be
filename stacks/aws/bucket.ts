import * as aws from '@pulumi/aws';
import type { SiteContext } from '../site/site.js';

export function buildBucket({ name, parent, region, tags }: SiteContext): aws.s3.Bucket {
  // It holds only copies, and is deleted only after a rollout has verified the others.
  const bucket = new aws.s3.Bucket(
    name,
    { region, bucketPrefix: `edgeplan-${region}-`, forceDestroy: true, tags },
    { parent },
  );
  const common = { region, bucket: bucket.bucket };
  new aws.s3.BucketPublicAccessBlock(
    name,
    { ...common, blockPublicAcls: true, blockPublicPolicy: true, ignorePublicAcls: true, restrictPublicBuckets: true },
    { parent },
  );
  new aws.s3.BucketServerSideEncryptionConfiguration(
    name,
    { ...common, rules: [{ applyServerSideEncryptionByDefault: { sseAlgorithm: 'AES256' } }] },
    { parent },
  );
  // The parts of an upload that a dying VM left are charged for, and no listing shows them.
  const abortUploads = { id: 'abort-uploads', status: 'Enabled', filter: {} };
  new aws.s3.BucketLifecycleConfiguration(
    name,
    { ...common, rules: [{ ...abortUploads, abortIncompleteMultipartUpload: { daysAfterInitiation: 2 } }] },
    { parent },
  );
  return bucket;
}
