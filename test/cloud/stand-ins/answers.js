/** What the providers would answer: look-ups, and the outputs that they compute. */
import { createHash } from 'node:crypto';

export function typeOf(token) {
  const [provider, path, name] = token.split(':');
  return `${/^(hcloud|linode)$/.test(provider) ? provider : path.split('/')[0]}.${name}`;
}

/** Zone `a` offers no VM type, and each region has a Local or AI zone that must not be used. */
export function lookUp(token, args, image = 'first') {
  const { region, zone, filter } = args;
  switch (typeOf(token)) {
    case 'ec2.getInstanceTypeOfferings':
      return { locations: [`${region}c`, `${region}-lax-1a`, `${region}b`] };
    case 'ec2.getAmi':
      return { id: `ami-${region}-${args.filters[0].values[0].split('-').at(-1)}-${image}` };
    case 'compute.getZones':
      return { names: ['a', 'ai1a', 'b', 'c'].map((suffix) => `${region}-${suffix}`) };
    case 'compute.getMachineTypes':
      return { machineTypes: zone.endsWith('-a') ? [] : [{ name: /"(.*)"/.exec(filter)[1] }] };
    case 'hcloud.getServerType':
      return { locations: ['ash', 'fsn1', 'hel1', 'hil', 'nbg1', 'sin'].map((name) => ({ name, available: true })) };
    case 'linode.getRegion':
      return { capabilities: ['Linodes', 'Block Storage', 'Cloud Firewall', 'Metadata'] };
    case 'linode.getAccountAvailability':
      return { unavailables: [] };
    default:
      throw new Error(`No stand-in for the look-up ${token}`);
  }
}

/** `seed` makes the resource's physical names unique. `newAddress` gives a public address. */
export function created(token, name, inputs, seed, newAddress) {
  const suffix = createHash('sha256').update(`${seed} ${token} ${name}`).digest('hex').slice(0, 7);
  const id = `${name}-${suffix}`;
  if (/^(hcloud|linode):/.test(token)) {
    const number = `${Number.parseInt(suffix, 16)}`;
    const computed = {
      'hcloud.Server': () => ({ ipv4Address: newAddress() }),
      'hcloud.Volume': () => ({ linuxDevice: `/dev/disk/by-id/scsi-0HC_Volume_${number}` }),
      'linode.Instance': () => ({ ipv4s: [newAddress()] }),
      'linode.Volume': () => ({ filesystemPath: `/dev/disk/by-id/scsi-0Linode_Volume_${inputs.label}` }),
    };
    return { id: number, computed: computed[typeOf(token)]?.() ?? {} };
  }
  if (token.startsWith('aws:')) {
    const computed = {
      's3.Bucket': () => ({
        bucket: inputs.bucketPrefix + suffix,
        arn: `arn:aws:s3:::${inputs.bucketPrefix}${suffix}`,
      }),
      'ssm.Parameter': () => ({ arn: `arn:aws:ssm:${inputs.region}:123456789012:parameter${inputs.name}` }),
      'ec2.Vpc': () => ({ mainRouteTableId: `rtb-${suffix}` }),
      'ec2.Eip': () => ({ publicIp: newAddress() }),
      'route53.Zone': () => ({ zoneId: id, nameServers: ['ns1.example.net', 'ns2.example.net'] }),
    };
    return { id, computed: { name: inputs.name ?? id, ...computed[typeOf(token)]?.() } };
  }
  const computed = {
    'secretmanager.Secret': () => ({ name: `projects/1234/secrets/${inputs.secretId}` }),
    'serviceaccount.Account': () => ({ email: `${inputs.accountId}@example.iam.gserviceaccount.com` }),
    'compute.Address': () => ({ address: newAddress() }),
    'compute.Disk': () => ({ selfLink: `disks/${inputs.name}` }),
    'compute.Instance': () => ({ instanceId: suffix }),
    'dns.ManagedZone': () => ({ nameServers: ['ns1.example.org.', 'ns2.example.org.'] }),
  };
  const outputs = { name: inputs.name ?? id, ...computed[typeOf(token)]?.() };
  return { id: typeOf(token) === 'secretmanager.Secret' ? outputs.name : id, computed: outputs };
}

const SIGNATURE = '4dabf18193072939515e22adb298388d';
const SECRET = '1b47061264138c4ac30d75fd1eb44270';

export const isSecret = (value) => value?.[SIGNATURE] === SECRET;

/** With the tags of secrets taken off. */
export function revealed(value) {
  if (isSecret(value)) return revealed(value.value);
  if (Array.isArray(value)) return value.map(revealed);
  if (value?.constructor !== Object) return value;
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, revealed(member)]));
}
