import { readFile } from 'node:fs/promises';
import { z } from 'zod';
import { ExitCode, messageOf, UserError } from '../../base/errors.js';
import type { SecretRef } from './settings.js';

const TIMEOUT_MS = 20_000;

const secretVersion = z.object({ payload: z.object({ data: z.base64() }) });

/** A secret's text. A cloud's SDK is loaded only for a secret in that cloud, and uses the VM's own identity. */
export async function readSecret(ref: SecretRef): Promise<string> {
  try {
    switch (ref.kind) {
      case 'file':
        return await readFile(ref.path, 'utf8');
      case 'ssm':
        return await readParameter(ref.region, ref.name);
      case 'secret-manager':
        return pickField(await readLatestVersion(ref.name), ref.field);
    }
  } catch (error) {
    const what = ref.kind === 'file' ? `file ${ref.path}` : `${ref.name} (${ref.kind})`;
    throw new UserError(`Cannot read the secret ${what}: ${messageOf(error)}`, ExitCode.failed, { cause: error });
  }
}

async function readParameter(region: string, name: string): Promise<string> {
  const { GetParameterCommand, SSMClient } = await import('@aws-sdk/client-ssm');
  const client = new SSMClient({ region });
  try {
    const command = new GetParameterCommand({ Name: name, WithDecryption: true });
    const { Parameter } = await client.send(command, { abortSignal: AbortSignal.timeout(TIMEOUT_MS) });
    if (Parameter?.Value === undefined) throw new Error('it has no value');
    return Parameter.Value;
  } finally {
    client.destroy();
  }
}

/**
 * `name` is `projects/PROJECT/secrets/SECRET`. One REST call spares every VM the gRPC client.
 * `EDGEPLAN_SECRET_MANAGER_ENDPOINT` names an emulator, to which no credentials are sent.
 */
async function readLatestVersion(name: string): Promise<string> {
  const { DefaultTransporter, GoogleAuth } = await import('google-auth-library');
  const emulator = process.env.EDGEPLAN_SECRET_MANAGER_ENDPOINT;
  const client = emulator
    ? new DefaultTransporter()
    : await new GoogleAuth({ scopes: 'https://www.googleapis.com/auth/cloud-platform' }).getClient();
  const url = `${emulator || 'https://secretmanager.googleapis.com'}/v1/${name}/versions/latest:access`;
  const { data } = await client.request<unknown>({ url, timeout: TIMEOUT_MS, retry: true });
  return Buffer.from(secretVersion.parse(data).payload.data, 'base64').toString();
}

function pickField(text: string, field: string | undefined): string {
  if (field === undefined) return text;
  try {
    return z.object({ [field]: z.string() }).parse(JSON.parse(text))[field];
  } catch {
    // The parser's own message would quote the secret.
    throw new Error(`it is not a JSON object with the text field "${field}"`);
  }
}
