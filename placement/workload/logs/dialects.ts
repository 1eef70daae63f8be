/** What products call the fields of their logs, whether those come as JSON, as Parquet or in columns. */
import type { LOG_FIELDS } from '../../config/workload.js';
import type { Spelling } from '../formats/input.js';

/** Those that `traffic.logFormat` can name, and those that only some product has. */
export type Field = (typeof LOG_FIELDS)[number] | 'length' | 'operation' | 'version';

/** Best first. Letter case and punctuation do not matter, but for a dot, which leads into a nested record. */
export type FieldNames = Partial<Record<Field, readonly string[]>>;

export interface Dialect {
  format: string;
  spelling: Spelling;
  names: FieldNames;
  /** A log is of this dialect if it has these fields. Default: its path. */
  marks?: readonly Field[];
  /** By field, the values that mark a request which the CDN made for itself. */
  subrequests?: Record<string, RegExp>;
  /** Google leaves a field out where it is zero. */
  omitsZero?: boolean;
  /** A line with no path is for something other than an object, such as a listing. */
  mayLackPath?: boolean;
  /** Runs up with every request, and so does not count a row's requests. */
  counter?: string;
}

export const EDGEPLAN_LOG_VERSION = 1;

/** Whether a CDN writes this format. Its lines are then the demand itself, and their address is the client's. */
export function isCdnFormat(format: string): boolean {
  return /^(cloudfront|cloudflare|fastly|akamai|bunny|edgeplan)/.test(format);
}

export function names(lists: Partial<Record<Field, string>>): FieldNames {
  return Object.fromEntries(Object.entries(lists).map(([field, list]) => [field, list.trim().split(/\s+/)]));
}

/** A CDN's `x-forwarded-for` is not used: whoever connects to it would connect to the planned one. */
export const CLOUDFRONT: Dialect = {
  format: 'cloudfront-v2',
  spelling: 'url-twice',
  names: names({
    path: 'cs-uri-stem',
    method: 'cs-method',
    status: 'sc-status',
    bytes: 'sc-bytes',
    date: 'date',
    time: 'time timestamp(ms) timestamp',
    country: 'c-country',
    client: 'c-ip',
    edge: 'x-edge-location',
    length: 'sc-content-len',
    host: 'x-host-header cs(Host)',
  }),
};

/** The W3C extended format, as IIS and Akamai's Log Delivery Service write it. */
export const W3C: Dialect = {
  format: 'w3c',
  spelling: 'url',
  names: names({
    path: 'cs-uri-stem cs-uri',
    method: 'cs-method',
    status: 'sc-status',
    bytes: 'sc-bytes bytes',
    date: 'date',
    time: 'time',
    country: 'c-country',
    forwarded: 'CF-Connecting-IP True-Client-IP X-Forwarded-For cs(X-Forwarded-For) OriginalIP X-Real-IP',
    client: 'c-ip cs-ip',
    host: 'cs-host cs(Host)',
    agent: 'cs(User-Agent)',
  }),
};

/** The names are those of Athena's table. A request's line has the bucket in it, so the path is the key. */
export const S3: Dialect = {
  format: 's3-access',
  spelling: 'url-twice',
  marks: ['path', 'operation', 'status'],
  mayLackPath: true,
  names: names({
    path: 'key',
    operation: 'operation',
    status: 'httpstatus',
    bytes: 'bytessent',
    size: 'objectsize',
    time: 'requestdatetime',
    client: 'remoteip',
    agent: 'useragent',
    id: 'requestid',
  }),
};

export const DIALECTS: readonly Dialect[] = [
  { ...CLOUDFRONT, marks: ['path', 'edge'] },
  { ...W3C, marks: ['path', 'forwarded', 'client'] },
  CLOUDFRONT,
  {
    format: 'cloudflare',
    spelling: 'url',
    subrequests: {
      ClientRequestSource: /^(?!(eyeball|orangeToOrange|unknown|0|1|9)$)/,
      WorkerSubrequest: /^true$/i,
      ParentRayID: /[1-9a-f]/,
    },
    names: names({
      path: 'ClientRequestURI ClientRequestPath',
      method: 'ClientRequestMethod',
      status: 'EdgeResponseStatus',
      bytes: 'EdgeResponseBytes EdgeResponseBodyBytes',
      time: 'EdgeStartTimestamp EdgeEndTimestamp',
      country: 'ClientCountry',
      client: 'ClientIP',
      edge: 'EdgeColoCode',
      host: 'ClientRequestHost',
      id: 'RayID',
    }),
  },
  {
    format: 'google-cloud',
    spelling: 'url',
    omitsZero: true,
    names: names({
      path: 'httpRequest.requestUrl',
      method: 'httpRequest.requestMethod',
      status: 'httpRequest.status',
      bytes: 'httpRequest.responseSize',
      time: 'timestamp',
      country: 'jsonPayload.securityPolicyRequestData.remoteIpInfo.regionCode',
      client: 'httpRequest.remoteIp',
      edge: 'jsonPayload.cacheId',
      agent: 'httpRequest.userAgent',
      id: 'insertId',
    }),
  },
  {
    format: 'edgeplan',
    spelling: 'exact',
    marks: ['path', 'version', 'time'],
    names: names({
      version: 'v',
      path: 'path',
      method: 'method',
      status: 'status',
      bytes: 'bytes',
      time: 'time',
      country: 'country',
      client: 'client',
    }),
  },
  {
    format: 'caddy',
    spelling: 'url',
    marks: ['path', 'bytes', 'status'],
    names: names({
      path: 'request.uri',
      method: 'request.method',
      status: 'status',
      bytes: 'size',
      time: 'ts',
      forwarded: 'request.headers.Cf-Connecting-Ip request.headers.X-Forwarded-For request.headers.X-Real-Ip',
      client: 'request.client_ip request.remote_ip request.remote_addr',
      country: 'request.headers.Cf-Ipcountry',
      host: 'request.host',
      agent: 'request.headers.User-Agent',
    }),
  },
  {
    format: 'traefik',
    spelling: 'url',
    marks: ['path', 'status'],
    counter: 'RequestCount',
    names: names({
      path: 'RequestPath',
      method: 'RequestMethod',
      status: 'DownstreamStatus',
      bytes: 'DownstreamContentSize',
      time: 'StartUTC StartLocal time',
      forwarded: 'request_Cf-Connecting-Ip request_X-Forwarded-For request_X-Real-Ip',
      client: 'ClientHost ClientAddr',
      host: 'RequestHost',
      agent: 'request_User-Agent',
    }),
  },
  {
    format: 'akamai',
    spelling: 'url',
    marks: ['path', 'time'],
    mayLackPath: true,
    names: names({
      path: 'reqPath',
      method: 'reqMethod',
      status: 'statusCode',
      bytes: 'bytes totalBytes',
      size: 'objSize',
      time: 'reqTimeSec',
      country: 'country',
      client: 'cliIP',
      host: 'reqHost',
      id: 'reqId',
    }),
  },
  {
    format: 'gcs-usage',
    spelling: 'typed',
    mayLackPath: true,
    names: names({
      path: 'cs_object',
      method: 'cs_method',
      status: 'sc_status',
      bytes: 'sc_bytes',
      time: 'time_micros',
      client: 'c_ip',
      agent: 'cs_user_agent',
      id: 's_request_id',
    }),
  },
  S3,
];
