/** Which product of the AWS Price List holds each price. docs/prices.md says which were checked on real records. */
import type { PriceKey } from '../../tariff/price-key.js';
import { Service } from '../../tariff/price-key.js';
import { exactlyOne, type Quote, quoteOf } from '../common/quote.js';
import type { AwsListing, AwsProduct } from './products.js';

export interface AwsSelector {
  offer: string;
  /** The region whose offer file has it; none for a global service. */
  region?: string;
  attributes: Record<string, string>;
  /** Region prefixes are irregular, and us-east-1 often has none, so the region comes from the attributes. */
  usageType: RegExp;
  unit?: string;
}

const CLOUDFRONT_PREFIXES: Record<string, string> = {
  africa: 'ZA',
  asia: 'AP',
  canada: 'CA',
  europe: 'EU',
  india: 'IN',
  japan: 'JP',
  'middle-east': 'ME',
  oceania: 'AU',
  'south-america': 'SA',
  'united-states': 'US',
};

const ON_DEMAND_LINUX = {
  productFamily: 'Compute Instance',
  operatingSystem: 'Linux',
  tenancy: 'Shared',
  preInstalledSw: 'NA',
  capacitystatus: 'Used',
  licenseModel: 'No License required',
  // A Capacity Block has the same usage type and costs $0.
  marketoption: 'OnDemand',
  operation: 'RunInstances',
};

function regionSelector(region: string, { item, detail }: PriceKey): AwsSelector | undefined {
  const select = (offer: string, usage: string, unit: string, attributes: Record<string, string>): AwsSelector => ({
    offer,
    region,
    attributes,
    usageType: new RegExp(`^([A-Z0-9]+-)?${usage}$`),
    unit,
  });
  const here = { regionCode: region, locationType: 'AWS Region' };
  const outbound = { fromRegionCode: region, fromLocationType: 'AWS Region' };
  switch (item) {
    case 'storage':
      return select('AmazonS3', 'TimedStorage-ByteHrs', 'GB-Mo', {
        ...here,
        productFamily: 'Storage',
        volumeType: 'Standard',
      });
    case 'put':
      return select('AmazonS3', 'Requests-Tier1', 'Requests', { ...here, productFamily: 'API Request' });
    case 'get':
      return select('AmazonS3', 'Requests-Tier2', 'Requests', { ...here, productFamily: 'API Request' });
    case 'vm':
      return select('AmazonEC2', 'BoxUsage:.+', 'Hrs', { ...here, ...ON_DEMAND_LINUX, instanceType: detail });
    case 'disk':
      return select('AmazonEC2', 'EBS:VolumeUsage\\.gp3', 'GB-Mo', {
        ...here,
        productFamily: 'Storage',
        volumeApiName: 'gp3',
      });
    case 'ip':
      return select('AmazonVPC', 'PublicIPv4:InUseAddress', 'Hrs', here);
    case 'egress':
      // The S3 offer has a product with the same attributes at $0.
      return select('AWSDataTransfer', 'DataTransfer-Out-Bytes', 'GB', {
        ...outbound,
        transferType: 'AWS Outbound',
        toLocation: 'External',
      });
    case 'transfer':
      return select('AWSDataTransfer', '[A-Z0-9]+-AWS-Out-Bytes', 'GB', {
        ...outbound,
        transferType: 'InterRegion Outbound',
        toLocationType: 'AWS Region',
        toRegionCode: detail.slice('aws:'.length),
      });
    default:
      return undefined;
  }
}

function globalSelector(offer: string, usageType: string, unit?: string): AwsSelector {
  return { offer, attributes: { usagetype: usageType }, usageType: /./, unit };
}

export function awsSelector(key: PriceKey): AwsSelector | undefined {
  const { scope, item, detail } = key;
  if (scope === Service.route53) {
    const check = detail === 'aws' ? 'Health-Check-AWS' : 'Health-Check-Non-AWS';
    return globalSelector('AmazonRoute53', item === 'zone' ? 'HostedZone' : item === 'query' ? 'Geo-Queries' : check);
  }
  if (scope === Service.cloudfront) {
    const [usage, unit] = item === 'egress' ? ['DataTransfer-Out-Bytes', 'GB'] : ['Requests-Tier2-HTTPS', 'Requests'];
    return globalSelector('AmazonCloudFront', `${CLOUDFRONT_PREFIXES[detail]}-${usage}`, unit);
  }
  return scope.startsWith('aws:') ? regionSelector(scope.slice('aws:'.length), key) : undefined;
}

export function selects(selector: AwsSelector, { offer, attributes }: AwsListing): boolean {
  if (offer !== selector.offer) return false;
  for (const name in selector.attributes) if (attributes[name] !== selector.attributes[name]) return false;
  return selector.usageType.test(attributes.usagetype ?? '');
}

export function quoteAwsProduct({ sku, dimensions, date }: AwsProduct, wantedUnit?: string): Quote {
  const tiers = dimensions.map(({ beginRange, pricePerUnit }) => {
    if (!pricePerUnit.USD) throw new Error(`SKU ${sku} is priced in ${Object.keys(pricePerUnit).join(', ')}, not USD`);
    return { from: Number(beginRange ?? 0), usd: Number(pricePerUnit.USD) };
  });
  const unit = [...new Set(dimensions.map((dimension) => dimension.unit))].join(' and ');
  return { ...quoteOf(sku, { unit, tiers }, wantedUnit), date };
}

export function quoteAws(selector: AwsSelector, products: readonly AwsProduct[]): Quote {
  const matches = products.filter((product) => selects(selector, product));
  return quoteAwsProduct(
    exactlyOne(matches, ({ sku }) => sku),
    selector.unit,
  );
}
