/** The providers that plans can use. A new one is a folder beside this file, and a line here. */

import { UserError } from '../../base/errors.js';
import { printable } from '../../base/format.js';
import type { LoadedConfig } from '../config/schema.js';
import { configSchema } from '../config/schema.js';
import { loadNetwork, networkWith } from '../network/load.js';
import type { Network, Place } from '../network/model.js';
import { aws } from './aws/provider.js';
import type { DnsService, Provider } from './common/provider.js';
import { gcp } from './gcp/provider.js';
import { hetzner } from './hetzner/provider.js';
import { linode } from './linode/provider.js';
import { own } from './own/provider.js';

const known: Provider[] = [aws, gcp, hetzner, linode, own];

export function providers(): readonly Provider[] {
  return known;
}

/** Adds a provider whose code is elsewhere. Returns a function that takes it out again. */
export function registerProvider(provider: Provider): () => void {
  known.push(provider);
  return () => void known.splice(known.indexOf(provider), 1);
}

/** Takes the id of a region or a service, such as `aws:us-east-1`, or a provider's name. */
export function providerOf(id: string): Provider {
  const provider = known.find(({ name }) => id.startsWith(name) && (id[name.length] ?? ':') === ':');
  if (!provider) throw new UserError(printable(`No provider is known for "${id}". Upgrade edgeplan.`));
  return provider;
}

/** Undefined for a name that no provider's service has. */
export function dnsServiceNamed(name: string | undefined): DnsService | undefined {
  return known.find(({ dns }) => dns && dns.name === name)?.dns;
}

/** The bundled network with the providers' places. A provider may put its own beside those of an earlier one. */
export function networkFor(loaded: LoadedConfig = { config: configSchema.parse({}), file: '' }): Network {
  const added: Record<string, Place> = {};
  let network = loadNetwork();
  for (const { places } of known) {
    if (places) network = networkWith(Object.assign(added, places(loaded, network)));
  }
  return network;
}
