import * as gcp from '@pulumi/gcp';
import type { Output, Resource } from '@pulumi/pulumi';
import { openPorts } from '../site/service.js';
import type { SiteContext } from '../site/site.js';

export interface Network {
  subnet: gcp.compute.Subnetwork;
  firewall: Resource;
}

/** None of these takes labels, so each names its site in its description. */
export function buildNetwork({ name, parent, region, site, service }: SiteContext, stem: Output<string>): Network {
  const common = { name: stem, description: `edgeplan ${site.id}` };
  // An automatic network would have a subnet in every region.
  const network = new gcp.compute.Network(name, { ...common, autoCreateSubnetworks: false }, { parent });
  const subnet = new gcp.compute.Subnetwork(
    name,
    { ...common, region, network: network.id, ipCidrRange: '10.0.0.0/24' },
    { parent },
  );
  // Operators and other sites have no fixed addresses. The agent's ports accept only this stack's certificates.
  const allows = Object.entries(openPorts(service)).map(([protocol, ports]) => ({
    protocol,
    ports: ports.map(String),
  }));
  const firewall = new gcp.compute.Firewall(
    name,
    { ...common, network: network.id, direction: 'INGRESS', sourceRanges: ['0.0.0.0/0'], allows },
    { parent },
  );
  return { subnet, firewall };
}
