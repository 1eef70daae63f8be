import * as aws from '@pulumi/aws';
import { interpolate, jsonStringify } from '@pulumi/pulumi';
import { STORE_PREFIX } from '../site/service.js';
import type { SiteContext } from '../site/site.js';

const POLICY_VERSION = '2012-10-17';
const NAME_PREFIX = 'edgeplan-';

/** A role that reaches the site's bucket and parameters, and nothing else. IAM is global, so it has no region. */
export function buildIdentity(
  { name, parent, tags }: SiteContext,
  bucket: aws.s3.Bucket,
  parameters: aws.ssm.Parameter[],
): aws.iam.InstanceProfile {
  const assumeRolePolicy = JSON.stringify({
    Version: POLICY_VERSION,
    Statement: [{ Effect: 'Allow', Action: 'sts:AssumeRole', Principal: { Service: 'ec2.amazonaws.com' } }],
  });
  const role = new aws.iam.Role(name, { namePrefix: NAME_PREFIX, assumeRolePolicy, tags }, { parent });
  const grants = [
    { Action: ['s3:ListBucket'], Resource: [bucket.arn] },
    { Action: ['s3:GetObject'], Resource: [interpolate`${bucket.arn}/*`] },
    {
      Action: ['s3:PutObject', 's3:DeleteObject', 's3:AbortMultipartUpload'],
      Resource: [interpolate`${bucket.arn}/${STORE_PREFIX}*`],
    },
    // The account's own key for SSM needs no grant to decrypt.
    { Action: ['ssm:GetParameter'], Resource: parameters.map(({ arn }) => arn) },
  ];
  const Statement = grants.map((grant) => ({ Effect: 'Allow', ...grant }));
  const policy = new aws.iam.RolePolicy(
    name,
    { name: 'site', role: role.name, policy: jsonStringify({ Version: POLICY_VERSION, Statement }) },
    { parent },
  );
  return new aws.iam.InstanceProfile(
    name,
    { namePrefix: NAME_PREFIX, role: role.name, tags },
    { parent, dependsOn: policy },
  );
}
