/** Gets every SKU of Compute Engine and Cloud Storage: the Cloud Billing Catalog has no server-side filter. */
import { downloadJson, endpointFrom, type Patience } from '../common/download.js';
import { type Sku, skuPage } from './skus.js';

const SERVICES = { 'Compute Engine': '6F81-5844-456A', 'Cloud Storage': '95FF-2EF5-5EA1' };
const KEY_VARIABLE = 'EDGEPLAN_GCP_API_KEY';
const PAGE_LIMIT = 1000;

/** A key goes in a header, where no log of URLs can catch it. */
async function credentialHeaders(): Promise<Record<string, string>> {
  const key = process.env[KEY_VARIABLE]?.trim();
  // fetch would quote an unusable header, and so the key, in its error.
  if (key && !/^[\x21-\x7e]+$/.test(key)) throw new Error(`${KEY_VARIABLE} has a character that no API key has`);
  if (key) return { 'x-goog-api-key': key };

  const { GoogleAuth } = await import('google-auth-library');
  const auth = new GoogleAuth({ scopes: 'https://www.googleapis.com/auth/cloud-billing.readonly' });
  auth.useJWTAccessWithScope = true;
  try {
    // For a user's credentials these include x-goog-user-project, which the API demands.
    return await auth.getRequestHeaders();
  } catch (error) {
    throw new Error(
      `Google's catalog needs credentials: set ${KEY_VARIABLE}, or run \`gcloud auth application-default login\`. ` +
        'If you use only AWS, set regions.include to ["aws:*"] or pass --provider aws',
      { cause: error },
    );
  }
}

export async function fetchSkus(patience: Patience, onProgress: (line: string) => void): Promise<Sku[]> {
  const endpoint = endpointFrom('EDGEPLAN_GCP_PRICES_ENDPOINT') ?? 'https://cloudbilling.googleapis.com';
  // A redirect would carry the key to another host.
  const request: RequestInit = { headers: await credentialHeaders(), redirect: 'manual' };
  const skus = new Map<string, Sku>();
  for (const [name, id] of Object.entries(SERVICES)) {
    onProgress(`Reading Google's ${name} catalog`);
    const seenTokens = new Set<string>();
    let pageToken = '';
    do {
      if (seenTokens.has(pageToken) || seenTokens.size === PAGE_LIMIT)
        throw new Error(`the ${name} catalog's pages do not end`);
      seenTokens.add(pageToken);
      const query = new URLSearchParams({ pageSize: '5000', currencyCode: 'USD', pageToken });
      const page = await downloadJson(`${endpoint}/v1/services/${id}/skus?${query}`, skuPage, patience, request);
      for (const sku of page.skus) skus.set(sku.skuId, sku);
      pageToken = page.nextPageToken;
    } while (pageToken);
  }
  return [...skus.values()];
}
